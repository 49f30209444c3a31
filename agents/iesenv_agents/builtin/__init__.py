"""The catalogue of built-in agents: each module's `agent` goes by the module's name.

The first line of a module's docstring is what `iesenv list` says of it.
"""
