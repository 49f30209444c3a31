"""Every unusable argument of the models and the studies is refused by name, before any work."""

from functools import cache
from math import inf, nan

import numpy as np
import pytest

import iesenv
from iesenv.analysis.batch import Runner
from iesenv.errors import InputError
from iesenv.model import Model, constant, relative_gap
from iesenv.model.highs import Solver
from iesenv_baselines import demand, hardening, planning, restoration
from small_models import covering

HUGE = 10**12
#: Values that no argument of a kind can take.
OPTIONAL_NUMBER = [nan, "many", [1], -1, 10**400]
NUMBER = [None, *OPTIONAL_NUMBER]
OPTIONAL_SIZE = [nan, "many", [1], -1, 1.5, inf, HUGE]
SIZE = [None, *OPTIONAL_SIZE]
SEED = [nan, "many", -1, 1.5]
SHARE = [*NUMBER, 2, inf]
FLAG = ["maybe", nan, 2, [True]]
OPTIONAL_THING = [nan, 3, "no such thing", [3.5j]]
THING = [None, *OPTIONAL_THING]
SOLVER = [*OPTIONAL_THING, ""]
HOURS = [*THING, range(0), range(-1, 3), range(HUGE), range(10**30), range(0, 4, 2)]
HOURS.append(range(10**30, 10**30 + 1))
SEARCH = {"time_limit": NUMBER, "solver": SOLVER}


@cache
def day():
    return demand.schedule("ieds-33-20", hours=range(1))


def variables(name="x", axes=range(2), **arguments):
    return Model().variables(name, axes, **arguments)


def require(name="r", axes=range(2), **arguments):
    model = Model()
    relation = model.variables("x", range(2)) <= 1
    return model.require(name, arguments.pop("relation", relation), axes, **arguments)


def given(function, **usable):
    """The function with usable values for its required arguments. A callable makes one late."""

    def call(**arguments):
        made = {name: value() if callable(value) else value for name, value in usable.items()}
        return function(**made | arguments)

    return call


ARRAY = [None, "many", [1, 2, 3], [[1], [2, 3]]]
CALLS = {
    "Model": (Model, {"scale": [*NUMBER, 0, inf], "unit_mw": [*NUMBER, 0, inf]}),
    "variables": (
        variables,
        {"name": [None, 3], "axes": [None, 3, range(HUGE), range(10**30)]}
        | dict.fromkeys(("lower", "upper", "otherwise"), ARRAY)
        | dict.fromkeys(("binary", "in_mw", "where"), (*ARRAY, nan, 2)),
    ),
    "require": (
        require,
        {"name": [None], "axes": [None, range(3)], "relation": [*THING, True], "where": ARRAY},
    ),
    "minimise": (Model().minimise, {"cost": THING}),
    "to_pyomo": (Model().to_pyomo, {"name": [None, 3]}),
    "solve": (
        covering()[0].solve,
        {
            "time_limit": [None, nan, "many", [1], 10**400],
            "gap": SHARE,
            "enough": [None, nan, "many"],
            "start": [*OPTIONAL_THING, ([99], [1]), ([-1], [1]), ([0], [nan]), ([0, 1], [1])],
            "basis": OPTIONAL_THING,
            "solver": SOLVER,
            "mip_abs_gap": [None, nan, "many", -1.0, [1]],
            "no_such_option": [1],
        },
    ),
    "constant": (constant, {"values": [None, nan, "many", [[1], [2, 3]]]}),
    "relative_gap": (
        given(relative_gap, cost=2, bound=1),
        {"cost": [None, nan, "many"], "bound": [None, nan, "many"], "floor": NUMBER},
    ),
    "Runner": (
        Runner,
        {
            "workers": [*SIZE, 0],
            "scheduler": [nan, 3],
            "store": [nan, 3],
            "timeout": [*OPTIONAL_NUMBER, 0],
            "progress": FLAG,
        },
    ),
    "map": (
        given(Runner().map, task=lambda: pytest.fail, items=["ran"], label="t", inputs=""),
        {
            "task": THING,
            "items": [None, 3, range(HUGE), range(10**30)],
            "label": [None, 3],
            "inputs": [object()],
        },
    ),
    "assess": (
        iesenv.assess,
        {
            "samples": [*OPTIONAL_SIZE, 0],
            "cov": [*OPTIONAL_NUMBER, 0, 1],
            "runner": OPTIONAL_THING,
            "case": OPTIONAL_THING,
            "wind": [nan, -1, "gale", inf, {"area-1": nan}],
            "hazard": OPTIONAL_THING,
            "agent": OPTIONAL_THING,
            "crews": [*SEED, 0],
            "without": THING,
            "seed": [None, *SEED],
        },
    ),
    "restore": (
        given(restoration.restore, case="iegs-13-6"),
        SEARCH
        | {
            "case": THING,
            "uncertainty": [*THING, {"budget": nan}, {"load_error": 2}],
            "scenario": OPTIONAL_THING,
            "damage": OPTIONAL_THING,
            "hour": [*SEED, 10**30],
            "steps": [*OPTIONAL_SIZE, 0],
            "coupling": THING,
            "renewables": [*NUMBER, inf, 1e300],
            "hold": FLAG,
            "traditional": FLAG,
            "gap": [*OPTIONAL_NUMBER, 2],
            "samples": SIZE,
            "sample_budget": [*OPTIONAL_NUMBER, inf],
            "seed": [None, *SEED],
            "runner": OPTIONAL_THING,
            "test": THING,
        },
    ),
    "harden": (
        given(hardening.harden, case="ries-33-20-32"),
        SEARCH
        | {
            "case": THING,
            "threat": [None, nan, 3, {"probability": nan}, {"faults": [-1]}],
            "budget": [*NUMBER, inf],
            "by_cost": FLAG,
            "plan": OPTIONAL_THING,
            "horizon": SIZE,
            "event_hour": SIZE,
            "gap": SHARE,
            "tries": [None, *SEED],
            "seed": SEED,
        },
    ),
    "trilevel": (
        given(hardening.trilevel, env=lambda: day().env),
        SEARCH | {"env": THING, "gap": SHARE},
    ),
    "plan": (
        planning.plan,
        {
            "case": THING,
            "limits": [*THING, {"heat": nan}, {"heat": -1}, {}],
            "hazard": THING,
            "runner": OPTIONAL_THING,
            "scenarios": [*SIZE, 0],
            "fresh": OPTIONAL_SIZE,
            "seed": [None, *SEED],
            "days": [None, *SEED, 0],
            "interest": SHARE,
            "curve": [*THING, [nan], [-1], [1e308]],
            "neglect": [*THING, ["no such part"]],
            "classes": FLAG,
            "shares": FLAG,
        }
        | SEARCH,
    ),
    "expert": (
        given(planning.expert, env=lambda: day().env),
        SEARCH | {"env": THING, "limits": [*THING, {"no such load": 1}]},
    ),
    "load_limits": (planning.load_limits, {"limits": [*THING, {"heat": None}]}),
    "run_study": (
        demand.run_study,
        SEARCH
        | {
            "case": THING,
            "settings": OPTIONAL_THING,
            "runner": OPTIONAL_THING,
            "disaster": THING,
            "intensity": [*OPTIONAL_THING, (nan, 1), (2, 1), (-2, -1)],
            "samples": [*SIZE, 0],
            "keep": [*SIZE, 0],
            "damage": [*OPTIONAL_THING, ["no such part"]],
            "class_a": NUMBER,
            "minimum": SHARE,
            "segments": SIZE,
            "hours": SIZE,
            "seed": [None, *SEED],
        },
    ),
    "rank": (
        given(demand.rank, case="ieds-33-20"),
        SEARCH
        | {
            "case": THING,
            "thresholds": [*THING, (nan, 1), (1, 2), (10**400, 1)],
            "hours": HOURS,
            "runner": OPTIONAL_THING,
            "minimum": SHARE,
            "relative": FLAG,
        },
    ),
    "schedule": (
        given(demand.schedule, case="ieds-33-20"),
        SEARCH
        | {"case": THING, "damaged": THING, "scheme": THING, "hours": HOURS, "minimum": SHARE},
    ),
    "sample_damage": (
        given(
            demand.sample_damage, network=lambda: day().env.network, disaster="surface", samples=1
        ),
        {
            "network": THING,
            "disaster": THING,
            "samples": SIZE,
            "seed": [None, *SEED],
            "intensity": [*OPTIONAL_THING, (nan, 1)],
        },
    ),
    "cost_terms": (
        given(
            demand.cost_terms,
            timeline=lambda: day().env.timeline,
            steps=range(1),
            x=lambda: day().x,
        ),
        {
            "timeline": THING,
            "steps": [*THING, range(2), range(HUGE), range(5, 6)],
            "x": [*THING, np.zeros((1, 3))],
        },
    ),
    "step_terms": (demand.step_terms, {"env": THING}),
}


@pytest.fixture
def no_work(monkeypatch):
    """Every study, and every model, solves something or runs a batch as its first work."""
    day()

    def worked(*_, **__):
        raise AssertionError("the work has begun")

    monkeypatch.setattr(Solver, "run", worked)
    monkeypatch.setattr(Runner, "map", worked)


@pytest.mark.filterwarnings("ignore::iesenv_baselines.planning.LimitsWarning")
@pytest.mark.parametrize(
    ("function", "name"), [(function, name) for function in CALLS for name in CALLS[function][1]]
)
def test_an_unusable_argument_is_refused_by_name(no_work, function, name):
    call, unusable = CALLS[function]
    missed = []
    for value in unusable[name]:
        try:
            call(**{name: value})
            missed.append(f"{value!r:.30} is accepted")
        except Exception as error:
            if not (isinstance(error, InputError) and name in str(error)):
                missed.append(f"{value!r:.30} gives {error!r:.150}")
    assert not missed, "\n".join(missed)


@pytest.mark.parametrize("name", ["lower", "upper", "cost", "relation"])
def test_a_model_that_holds_a_nan_is_not_solved(no_work, name):
    numbers = {"lower": 0, "upper": 1, "cost": 1, "relation": 1} | {name: nan}
    model = Model()
    x = model.variables("x", range(2), lower=numbers["lower"], upper=numbers["upper"])
    model.require("r", x.sum() >= numbers["relation"])
    model.minimise(x * numbers["cost"])
    with pytest.raises(InputError, match=f"{name}: the model holds a NaN"):
        model.solve()


@pytest.mark.slow
def test_usable_values_of_other_types_are_accepted():
    model = covering()[0]
    assert model.solve(np.float32(100), np.int64(0)).cost == model.solve(inf).cost
    assert model.solve(time_limit=-3).status == "limit"
    assert model.solve(gap=1, start=([0, 1], [1, 1])).status == "optimal"
    assert Runner(np.int64(1)).map(abs, iter([-1]), "t", ("any", 1)) == [1]
    assert len(iesenv.assess(samples=HUGE, cov=np.float32(0.5), wind=41).samples) == 100


FLAGS = [
    "assess --cov nan",
    f"assess --samples {HUGE}",
    f"assess --workers {HUGE}",
    "assess --task-timeout nan",
    "audit --time-limit nan",
    f"audit --episodes {HUGE}",
    "audit --agents ,",
    "benchmark --time-limit nan",
    f"benchmark --episodes {HUGE}",
    *(f"demand --{flag} nan" for flag in ("time-limit", "class-a", "minimum", "intensity")),
    *(f"demand --{flag} {HUGE}" for flag in ("samples", "keep", "hours")),
    *(f"harden --{flag} nan" for flag in ("gap", "time-limit", "budget", "threshold")),
    "harden --gap 5",
    f"harden --event-hour {HUGE}",
    *(f"plan --{flag} nan" for flag in ("time-limit", "interest", "curve")),
    *(f"plan --{flag} {HUGE}" for flag in ("scenarios", "fresh")),
    *(f"restore --{flag} nan" for flag in ("gap", "time-limit", "budget", "sample-budget")),
    *(f"restore --{flag} {HUGE}" for flag in ("samples", "steps", "renewables")),
]


@pytest.mark.parametrize("line", FLAGS)
def test_an_unusable_flag_is_refused_by_name(no_work, cli, tmp_path, line):
    status, out, err = cli(*line.split(), "--out", tmp_path / "out")
    assert (status, out) == (2, "")
    assert line.split()[1].removeprefix("--") in err.replace("_", "-")
    assert not (tmp_path / "out").exists()
