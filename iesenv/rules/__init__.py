"""The rules around the physics. Start with `rule.py`, and then `coupling.py` as an example.

A rule has two forms, which stand side by side in its module: kernels for the step, and constraints
for the baselines' models. `catalog.py` lists the rules, and `bundles.py` declares their data.
"""
