"""What carries out an hour, and what finds the best dispatch of many.

step.py          The compiled step. Start here.
hooks.py         How it calls the rules.
system.py        The bundles of one case, which it works on. bundles.py declares some.
observation.py   The flat observation.
dispatch.py      One hour from Python, with HiGHS kept warm by hot_solver.py.
planned.py       Many hours in one model. segments.py speeds up their gas flow.
course.py        From a baseline's decisions to commands that replay.
"""
