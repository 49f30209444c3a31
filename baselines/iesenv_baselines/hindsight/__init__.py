"""The perfect-foresight baseline: a plan for a known disaster, and a bound that no agent can beat.

`iesenv_baselines.hindsight` is the function in `solve.py`. Start there, and then read `search.py`.

**Terms.** A *job* is the repair of one asset. A *schedule* is an order of the jobs, with the assets
that are hardened. A *damage state* is the set of jobs that are out in one hour. A schedule's
*relaxed cost* is that of its best dispatch with every usable switch closed. A *plan* is a schedule
with a radial topology and a dispatch for each hour, which the environment follows unless the plan
has a caveat. To *realise* a schedule is to make a plan of it.

A *step* of an episode is an hour. The *laws* tie flows to voltages, angles and pressures. A *zone*
is a piece of a network that stays joined, with its switches closed, when all jobs are out at once.
A *valuation* gives stored energy a value in each hour. An hour's *price* is no dual: it is that
hour's cost, plus the value of what it finds in the stores, less that of what it leaves there. A
*lift* is a higher lower bound on one such price, proved with radial topologies and voltages.

**The model.** `problem.py` says what is known. `formulation.py` states the rest of the episode as
one MILP, from the same rules as the environment. Whatever any agent does is a solution of it, at no
more than the agent's cost. So a lower bound on that MILP, or on a relaxation of it, holds for all.

**The bound** is the highest that any of these has proved, to the solvers' tolerances. One that is
cut short gives a weaker bound, or none. The first is where `SearchState.bound` starts, and the
others reach it through `raise_bound`, in the method that is named last.

1. The floor (`SchedulePool.floor`). With a crew for every job, no hour has more damage than under
   any real schedule, and without flow laws less damage never costs more. Where the relaxation keeps
   a law, there is no floor.
2. The LP relaxation (`bounds/relaxation.py`). Repairs may be fractional, every usable switch is
   closed, `Problem.dropped` laws are left out, and nodes within a zone are merged (`zones.py`).
   Together these only add solutions. `bounds/feeding.py` and `bounds/cuts.py` tighten it with rows
   that every episode satisfies. See `LPSteps.add_cuts`.
3. Dynamic programming over all schedules (`bounds/dynamic_programme.py`). Prices on stored energy
   separate the hours (`bounds/storage_prices.py`), and cancel over an episode. So a schedule costs
   at least the sum of the least prices of its damage states (`bounds/damage_prices.py`). The bound
   is the least such sum, where the LP's duals bound the hours that a schedule has not reached. It
   runs only if no hardening is left to choose. See `BeamSteps._run_pass`.
4. Single hours with radial topologies and voltages (`bounds/radial_trees.py` and
   `bounds/radial_milp.py`). Every episode's hour is radial, so these may raise the price of a
   damage state. They never raise the bound themselves, but enter it through 3. Those of hours
   before the order of repairs matters (`EarlyLift`) are also cuts in 2 and 5.
5. Branch and cut on the LP of 2 (`bounds/branching.py`). Every schedule lies in some leaf, so the
   least value of all leaves is a bound. See `LPSteps.branch`.
6. HiGHS's own bound on a MILP. That is the model of 2, in place of 5, if it has other binaries than
   repairs and hardening. In a small case it is also the model without merged nodes, in which more
   and more hours are *exact*: they keep their switching and laws. See `LPSteps._search_milp`.

A *time-coupled* case, in which options such as unit commitment link one hour to the next, has only
1, 2 and 6. `commitment/search.py` proves those, and keeps a bound of its own. In either kind of
case, `make_plan` reports the bound as at least 0 and at most the replay's cost. It raises an error
if the replay is cheaper than the bound by more than rounding.

**Plans.** Schedules come from a greedy rule (`heuristics/ordering.py`), from simulated annealing
(`heuristics/annealing.py`), and from the solutions of 2, 3, 5 and 6. `schedule_pool.py` keeps them,
with their relaxed costs (`bounds/relaxed_dispatch.py`). `heuristics/realise.py` makes plans of the
promising ones, with topologies from `heuristics/branch_exchange.py`. `plan_pool.py` keeps those,
beginning with the passive operator's. The cost reported is that of a replay in the environment, and
`caveats.py` says why if the model's differs.

**The search** (`search.py`) lets the `steps/` take turns on one `search_state.py`, within the limit
of `clock.py`. These steps are stages of the search, and not hours. They decide what is tried when,
which changes how tight the bound is but never whether it is valid. In a time-coupled case the
search is that of `commitment/`. With a solver of the user's choice it is `other_solver.py`.
"""
