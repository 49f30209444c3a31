"""What is played of the releases from b86b17d on: forms, built-in agents and stored references."""

import gymnasium as gym

import iesenv
from iesenv.analysis.episodes import Setup
from iesenv_baselines import reference
from release import commands, episodes, forms

#: (actions, observations, engine). `environments.json` has the first three on HiGHS.
FORMS = [
    ("box", "flat", "compiled"),
    ("discrete", "flat", "compiled"),
    ("dict", "flat", "compiled"),
    ("guided", "graph", "compiled"),
    ("guided", "summary", "compiled"),
    ("discrete", "raw-graph", "compiled"),
    ("guided", "flat", "highs"),
]
#: Further arguments, and the stored cases in an environment that uses their fields.
VARIANTS = {
    "two controls": ("iesenv/Earthquake33-v0", {"controls": ["switching", "repair"]}),
    "hardening": (
        "iesenv/Windstorm33-v0",
        {"hazard": {"kind": "windstorm", "hardening_budget": 2}},
    ),
    "corrected": ("iesenv/Restore13-v0", {"corrected": True}),
    "shortage.yaml": ("iesenv/Winter33-v0", {"case": "shortage.yaml"}),
    "saved-shortage.json": ("iesenv/Earthquake33-v0", {"case": "saved-shortage.json"}),
    "notice.yaml": ("iesenv/Demand33-v1", {"case": "notice.yaml"}),
    "black-start.yaml": ("iesenv/Restore13-v1", {"case": "black-start.yaml"}),
}
_VARIANT_FORMS = [("box", "flat", "compiled"), ("discrete", "raw-graph", "highs")]
#: Harden33 solves for the worst attack, which is quick in this scenario.
SCENARIO = 2

#: Where each agent's cost is recorded. `environments.json` has `passive` and `priority` in all.
COSTED = {
    "greedy": ["Harden33-v0"],
    "learned": [
        *("Windstorm33-v0", "Earthquake33-v0", "Windstorm118-v0", "Winter33-v0", "Harden33-v0"),
        *("Demand33-v1", "District-v1", "Hubs33-v1", "Restore13-v0", "Restore13-v1"),
    ],
    "ppo": ["Windstorm33-v0", "Earthquake33-v0", "Winter33-v0"],
    "random": ["Windstorm33-v0"],
    "random-order": ["Hubs33-v1"],
    "rationing": ["Winter33-v0", "District-v1", "Demand33-v1"],
    "rolling-quick": ["Windstorm33-v0"],
    "search": ["Earthquake33-v0"],
    "sequence": ["Restore13-v1"],
}
#: These solve under a time limit, so they play a small task and no cost is recorded.
UNCOSTED = {
    "robust": ("iesenv/Restore13-v0", {"hazard": {"kind": "blackout", "horizon": 3}}),
    "rolling": ("iesenv/Windstorm33-v0", {"case": "village.yaml"}),
    "scheduled": ("iesenv/Demand33-v1", {"case": "notice.yaml"}),
}


def record_forms():
    tasks = [(env_id, env_id, {}, FORMS) for env_id in iesenv.ENVIRONMENTS]
    tasks += [(name, *variant, _VARIANT_FORMS) for name, variant in VARIANTS.items()]
    recorded = {}
    for name, env_id, arguments, chosen in tasks:
        for actions, observations, engine in chosen:
            form = {"actions": actions, "observations": observations, "engine": engine}
            key = f"{name} {actions} {observations} {engine}"
            recorded[key] = forms.record_form(env_id, arguments | form, SCENARIO)
    return recorded


def record_agents():
    recorded = {}
    numbers = [1, SCENARIO]
    for agent, names in COSTED.items():
        for name in names:
            play = {"agent": agent, "env": f"iesenv/{name}", "options": {}, "played": numbers}
            play["costs"] = episodes.play(play["env"], agent, numbers)
            recorded[f"{agent} on {name}"] = play
    for agent, (env_id, options) in UNCOSTED.items():
        recorded[agent] = {"agent": agent, "env": env_id, "options": options, "played": [SCENARIO]}
    elsewhere = {"passive", "priority", "reference", "hindsight"}
    assert {*COSTED, *UNCOSTED, *elsewhere} == set(commands.run("list")["agents"])
    return recorded


def describe_benchmark(env_id, number):
    """What a score rests on: the inputs' fingerprint, and a scenario's stored plan and bound."""
    env = gym.make(env_id, split="test")
    env.reset(seed=number)
    plan = reference(env)
    return {
        "fingerprint": Setup(env_id).fingerprint(),
        "played": number,
        "cost": plan.cost,
        "bound": plan.bound,
    }


def record_benchmark():
    return {env_id: describe_benchmark(env_id, SCENARIO) for env_id in iesenv.ENVIRONMENTS}
