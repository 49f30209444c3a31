"""The steps of the search, which decide when each bound and heuristic runs, and for how long.

A step returns whether it had anything to do. Its shares of the time limit trade a better plan
against a higher bound, and no value of theirs can make a bound invalid.
"""
