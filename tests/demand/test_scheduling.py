import numpy as np
import pytest

from iesenv.case import Case, load_case
from iesenv.engine.segments import solve_segmented
from iesenv.env.core import DisasterEnv
from iesenv.errors import InputError
from iesenv.model import Model
from iesenv.physics import compile_period
from iesenv.physics.hours import add_hours
from iesenv_baselines import replay
from iesenv_baselines.demand import SCHEMES, sample_damage, schedule, search
from iesenv_baselines.demand.tables import supply_table


def gas_case(pipes, loads, segments):
    """Gas nodes from 3 to 5 bar, with a source at node 0. Pipes are (from, to, constant)."""
    return Case(
        name="pipes",
        gas_segments=segments,
        nodes=[{"id": n, "carrier": "gas", "pressure_bar": (3, 5)} for n in range(len(loads) + 1)],
        branches=[
            {"id": f"p{i}", "from_node": u, "to_node": v, "weymouth": constant}
            | {"kind": "pipe", "capacity_mw": 4}
            for i, (u, v, constant) in enumerate(pipes)
        ],
        loads=[{"id": f"l{n}", "node": n, "peak_mw": mw} for n, mw in enumerate(loads, 1)],
        sources=[{"id": "gate", "node": 0, "kind": "gas", "capacity_mw": 9, "price_per_mwh": 10}],
    )


# The pipe allows f² = 0.390625·(25 − 9) = 6.25, or 2.5 MW. The chord 4·f gives 1.5625, the piece
# from 2 to 4 gives 2 + 2.25 / 6, and that from 2 to 3 gives 2 + 2.25 / 5.
@pytest.mark.parametrize(("segments", "flow"), [(1, 1.5625), (4, 2.375), (8, 2.45), (16, 2.5)])
@pytest.mark.parametrize("ends", [(0, 1), (1, 0)])
def test_more_segments_approach_weymouths_flow(segments, flow, ends):
    day = schedule(gas_case([(*ends, 0.390625)], [3], segments), hours=range(1))
    assert day.subsidy == pytest.approx(1000 * (3 - flow))
    assert day.replay() == pytest.approx(day.cost)


@pytest.mark.slow
def test_the_shortcut_agrees_with_the_search_on_tight_meshes(monkeypatch):
    solve, searches = Model.solve, []
    monkeypatch.setattr(Model, "solve", lambda p, **k: searches.append(p) or solve(p, **k))
    rng, taken = np.random.default_rng(1), []
    for _ in range(25):
        pipes = [(u, v, rng.lognormal(0, 1.2)) for u, v in [(0, 1), (2, 0), (1, 2), (2, 3), (3, 1)]]
        env = DisasterEnv(gas_case(pipes, rng.uniform(0, 2, 3), 4))
        model, timeline = Model(1000), env.builder.build(1)
        hour = add_hours(model, timeline, [0], np.ones(len(env.network.parts), dtype=bool))
        found, x = solve_segmented(model, hour), hour.x[0]
        taken.append(model not in searches)
        assert found.cost == pytest.approx(solve(model, presolve="off").cost, abs=1e-3)
        assert (found.status, found.bound) == ("optimal", pytest.approx(found.cost, abs=1e-3))
        flow, squared = (env.period.values(found.x[x], name) for name in ("flow", "pressure"))
        for i, (u, v, constant) in enumerate(pipes):
            curve = np.interp(flow[f"p{i}"], [-4, -2, 0, 2, 4], [-16, -4, 0, 4, 16])
            assert constant * (squared[str(u)] - squared[str(v)]) == pytest.approx(curve, abs=1e-4)
    assert any(taken) and not all(taken)


def test_hours_that_need_a_search_are_solved_one_by_one(monkeypatch):
    solve, blocks = search.solve_dispatch, []
    monkeypatch.setattr(
        search,
        "solve_dispatch",
        lambda m, h, *a, **k: blocks.append(h.steps) or solve(m, h, *a, **k),
    )
    rng = np.random.default_rng(1)
    while [0] not in blocks and len(blocks) < 25:
        pipes = [(u, v, rng.lognormal(0, 1.2)) for u, v in [(0, 1), (2, 0), (1, 2), (2, 3), (3, 1)]]
        day = schedule(gas_case(pipes, rng.uniform(0, 2, 3), 4), hours=range(2))
    assert (blocks[-3:], day.status) == ([[0, 1], [0], [1]], "optimal")
    assert [day.cost, day.replay()] == pytest.approx(2 * [day.models()["day"].solve().cost])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ieds-33-20", "ries-33-20-32"])
@pytest.mark.parametrize("seed", range(2))
def test_schedules_replay_and_no_dispatch_beats_them(name, seed):
    case = load_case(name).replace(gas_segments=4)
    [damaged] = sample_damage(compile_period(case).network, "geological", 1, seed, (0.5, 0.5))
    semi, full = (schedule(case, damaged, scheme, range(16, 19)) for scheme in SCHEMES)
    assert semi.subsidy > 0 and semi.cost <= full.cost + 1e-6
    for day in (semi, full):
        assert day.status == "optimal" and day.gap < 1e-6
        assert day.replay() == pytest.approx(day.cost, rel=1e-6)
    assert "chp" in supply_table(semi, "electricity")
    assert "chp" not in supply_table(full, "electricity")
    view, rng = semi.env.view, np.random.default_rng(seed)
    actions = rng.uniform(-1, 1, (3, view.size))
    actions[:, view.layout.get("switching", slice(0))] = 0
    assert replay(semi.env, actions) >= semi.bound
    # Random actions are far from any bound, so also try the passive ones and a step from the best.
    nearby = np.array(semi.actions) + 0.01 * actions * (np.array(semi.actions) != 0)
    lowest = min(replay(semi.env, tried) for tried in (0 * actions, nearby))
    assert semi.bound * (1 - 1e-6) <= lowest < 1.05 * semi.bound


def test_a_battery_moves_purchases_to_the_cheap_hour(village):
    battery = {"id": "battery", "node": "e2", "kind": "battery", "capacity_mwh": 1, "power_mw": 1}
    day = schedule(
        village.replace(storages=[battery | {"charge_efficiency": 0.75}]), hours=range(2)
    )
    assert day.terms["active_purchase"] == pytest.approx((0.3 + 0.3 / 0.75) * 50)
    assert day.replay() == pytest.approx(day.cost)


def test_a_full_battery_cannot_dump_curtailed_wind(village, edit):
    battery = {"id": "battery", "node": "e2", "kind": "battery", "power_mw": 1}
    battery |= {"capacity_mwh": 1, "initial_mwh": 1, "charge_efficiency": 0.5}
    windy = edit(village, wind={"capacity_mw": 2}).replace(storages=[battery])
    day = schedule(windy, scheme="full-emergency", hours=range(1))
    assert day.terms["wind_curtailment"] == pytest.approx(0.8 * 10)
    assert day.replay() == pytest.approx(day.cost)


def test_whole_loads_are_asked_for_all_or_nothing(village):
    # The island's 0.9 MW cannot carry the town, and the CHP cannot heat all the homes.
    day = schedule(village.replace(whole_loads=True, gas_segments=4), ["e1-e2"], hours=range(1))
    assert day.subsidy == pytest.approx(1000 + 50 + 300)
    assert day.replay() == pytest.approx(day.cost)


def test_the_bundled_case_serves_a_normal_day_in_either_scheme():
    for scheme in SCHEMES:
        day = schedule("ieds-33-20", scheme=scheme)
        assert day.subsidy == 0
        for carrier in ("electricity", "gas"):
            assert supply_table(day, carrier)["vented or lost"].abs().max() < 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"damaged": ["e1-e3"]}, "no part that can fail"),
        ({"scheme": "full"}, "full-emergency"),
        ({"hours": range(0)}, "consecutive"),
    ],
)
def test_bad_input_is_named(village, options, message):
    with pytest.raises(InputError, match=message):
        schedule(village, **options)


def test_a_search_without_time_is_not_called_optimal(village, edit):
    battery = {"id": "battery", "node": "e2", "kind": "battery", "power_mw": 1}
    battery |= {"capacity_mwh": 1, "initial_mwh": 1, "charge_efficiency": 0.5}
    windy = edit(village, wind={"capacity_mw": 2}).replace(storages=[battery])
    rushed, proved = (schedule(windy, (), "full-emergency", range(4), limit) for limit in (0, 600))
    assert (rushed.status, proved.status) == ("time_limit", "optimal")
    assert rushed.bound < proved.bound <= proved.cost <= rushed.cost + 1e-6
    assert proved.bound == pytest.approx(proved.replay(), rel=1e-6)
    for day in (rushed, proved):
        assert day.replay() == pytest.approx(day.cost)
