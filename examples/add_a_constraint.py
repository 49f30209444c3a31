"""Take the hindsight MILP as a Pyomo model, add a constraint, solve again, and replay the plan."""

import gymnasium as gym
import pyomo.environ as pyo

import iesenv  # noqa: F401  (registers the environments)
from iesenv_baselines import build_model, plan_from

# Two lines fail at once, and there is one crew for both.
storm = {
    "horizon": 5,
    "start_hour": 17,
    "event_start": 0,
    "event_end": 0,
    "restore_start": 0,
    "crews": 1,
    "damage": [
        {"part": "e2-e3", "step": 0, "repair_steps": 2},
        {"part": "e21-e22", "step": 0, "repair_steps": 2},
    ],
}
env = gym.make("iesenv/Windstorm33-v0", controls=["storage", "coupling", "repair"])
env.reset(options={"scenario": storm})

model = build_model(env)
solver = pyo.SolverFactory("appsi_highs")  # or any other, such as "scip_direct" or "gurobi"
solver.solve(model)
free = plan_from(env, model)
print(f"The best plan costs {free.cost:,.0f}.")

# Suppose that a hospital lies behind e21-e22, so that the crew must go there first.
model.hospital_first = pyo.Constraint(expr=model.begun["e21-e22", 0] == 1)
solver.solve(model)
plan = plan_from(env, model)
print(f"With the hospital first it costs {plan.cost:,.0f}.")

stepped = sum(env.step(action)[4]["cost"] for action in plan.actions)
print(f"Stepped through the environment, that plan costs {stepped:,.0f}.")
