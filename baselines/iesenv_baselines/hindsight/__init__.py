"""The perfect-foresight baseline: a plan for a known disaster, and a bound that no agent can beat.

`iesenv_baselines.hindsight` is the function in `solve.py`. Start there, and then read `search.py`.

**Terms.** A *job* is the repair of one asset. A *schedule* is an order of the jobs, with the assets
that are hardened. A *damage state* is the set of jobs that are out in one hour. A schedule's
*relaxed cost* is that of its best dispatch with every usable switch closed. A *plan* is a schedule
with a radial topology and a dispatch for each hour, which the environment follows exactly.

**The model.** `problem.py` says what is known. `formulation.py` states the rest of the episode as
one MILP, from the same rules as the environment. Whatever any agent does is a solution of it, at no
more than the agent's cost. So a lower bound on that MILP, or on a relaxation of it, holds for all.

**The bound** is the highest that any of these has proved. Each holds whenever it is cut short.

1. The floor (`SchedulePool.floor`). With a crew for every job, no hour has more damage than under
   any real schedule, and without flow laws less damage never costs more.
2. The LP relaxation (`bounds/relaxation.py`). Repairs may be fractional, switches are all closed,
   and each zone is one node (`zones.py`). Each of these only adds solutions. `bounds/feeding.py`
   and `bounds/cuts.py` tighten it with rows that every episode satisfies.
3. Dynamic programming over all schedules (`bounds/dynamic_programme.py`). Prices on stored energy
   separate the hours (`bounds/storage_prices.py`), and cancel over an episode. So a schedule costs
   at least the sum of the least prices of its damage states (`bounds/damage_prices.py`). The bound
   is the least such sum, where the LP's duals bound the hours that a schedule has not reached.
4. Single hours with radial topologies and voltages (`bounds/radial_trees.py` and
   `bounds/radial_milp.py`). Every episode's hour is radial, so these may raise the price of a
   damage state. They enter the bound through 3, and as cuts in 2.
5. Branch and cut on the LP of 2 (`bounds/branching.py`). Every schedule lies in some leaf, so the
   least value of all leaves is a bound.
6. HiGHS's own bound on the MILP of 2, with more and more hours stated exactly (`steps/lp.py`).

**Plans.** Schedules come from a greedy rule (`heuristics/ordering.py`), from simulated annealing
(`heuristics/annealing.py`), and from the solutions of 2, 3, 5 and 6. `schedule_pool.py` keeps them,
with their relaxed costs (`bounds/relaxed_dispatch.py`). `heuristics/realise.py` makes plans of the
promising ones, with topologies from `heuristics/branch_exchange.py`. `plan_pool.py` keeps those,
beginning with the passive operator's. The cost reported is that of a replay in the environment, and
`caveats.py` says why if the model's differs.

**The search** (`search.py`) lets the `steps/` take turns on one `search_state.py`, within the limit
of `clock.py`. The steps decide what is tried when, which changes how tight the bound is but never
whether it is valid. Where options link one hour to the next, as unit commitment does, the search is
that of `commitment/`. With a solver of the user's choice it is `other_solver.py`.
"""
