"""The search where units, mobile generators or crews by trade link one hour to the next.

`search.py` has the algorithm. It finds a `Schedule` (`schedule.py`) by a local search
(`local_search.py`) in a small LP (`warm_lp.py`), or by rounding a relaxation (`rounding.py`).
`decisions.py` makes commands of it, and `playthrough.py` tells what those cost in the environment.
"""
