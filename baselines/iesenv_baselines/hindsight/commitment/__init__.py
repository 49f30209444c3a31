"""The search in a time-coupled case, which is one that has `Need.COMMITMENT`.

Despite the name, that takes no units. Mobile generators, crews by trade, relighting, and stores
without a set-point each make a case time-coupled too.

`search.py` has the algorithm. It finds a `Schedule` (`schedule.py`) by a local search
(`local_search.py`) in a small LP (`warm_lp.py`), or by rounding a relaxation (`rounding.py`).
`decisions.py` makes commands of it, and `playthrough.py` tells what those cost in the environment.
Such a `Schedule` also says when units are to run and where generators go. All of this serves the
plan: only `search.py` raises the bound.
"""
