"""The attacker and the defender against brute force."""

import math
from functools import cache

import numpy as np
import pytest

from hardening.small_systems import (
    EVENT,
    HORIZON,
    best_plan,
    every_attack,
    price,
    small_case,
    worst_case,
)
from iesenv.attacker.certificate import certify
from iesenv.attacker.formulation import Day
from iesenv.attacker.fractional import Region
from iesenv.attacker.search import Attacker
from iesenv.attacker.sets import branch_names, branch_numbers
from iesenv.physics import compile_period
from iesenv_baselines.hardening import Threat, harden
from iesenv_baselines.hardening.local_search import worst_other_attack
from tiny import feeder, line

CHANCES = {"electricity": 0.3, "gas": 0.1, "heat": 0.2}
LINEAR = ["plain", "voltage", "reactive", "meshed", "priced", "stepwise"]
#: Cases on which routes prove nothing, so that every attack is priced.
ENUMERATED = ["looped", "whole", "segments"]
DAY = Day(HORIZON, EVENT)


@cache
def solved(kind):
    case = small_case((LINEAR + ENUMERATED).index(kind), kind)
    threshold = 0.005 if kind in LINEAR else 0.025
    chance = {carrier[0]: p for carrier, p in CHANCES.items()}
    costs = every_attack(case, lambda s: math.prod(chance[name[0]] for name in s) >= threshold)
    return case, Threat(probabilities=CHANCES, threshold=threshold), costs


@pytest.mark.parametrize("threat", [{}, {"faults": [2]}, {"probability": 0.5}])
def test_a_branch_without_fragility_breaks_only_if_the_threat_names_it(threat):
    case = feeder(branches=[line("a", "b", fragility="none")])
    assert harden(case, threat, budget=0, tries=3).cost == 0
    named = harden(case, {"probabilities": {"a-b": 0.5}}, budget=0, tries=3)
    assert named.attack == ("a-b",) and str(named.resilience) == "0.0"


def fresh(kind):
    case, threat, costs = solved(kind)
    period = compile_period(case)
    return Attacker(period, DAY), threat.attacks(period.network), costs


def study(case, threat, budget=0, **options):
    settings = {"horizon": HORIZON, "event_hour": EVENT, "gap": 0, "tries": 12} | options
    return harden(case, threat, budget, **({"time_limit": np.inf} | settings))


@pytest.mark.slow
@pytest.mark.parametrize("kind", LINEAR + ENUMERATED)
def test_the_result_equals_brute_force_over_all_plans_and_attacks(kind):
    case, threat, costs = solved(kind)
    for budget, by_cost in [(0, False), (1, False), (2, False), (4, False), (4, True)]:
        result = study(case, threat, budget, by_cost=by_cost)
        figures = [result.cost, result.bound, result.ceiling, result.replay_cost]
        figures += [worst_case(costs, result.hardened), costs[frozenset(result.attack)]]
        assert figures == pytest.approx([best_plan(case, costs, budget, by_cost)] * 6, rel=1e-6)
        assert result.status == "optimal" and result.spent <= budget
        assert not set(result.attack) & set(result.hardened)
        for step in result.iterations:
            assert step["bound"] - 1e-3 <= result.cost <= step["ceiling"] + 1e-3


@pytest.mark.parametrize("kind", ["voltage", "reactive"])
def test_the_limits_of_those_cases_do_bind(kind):
    case, _, costs = solved(kind)
    if kind == "voltage":
        eased = case.replace(nodes=[n.replace(voltage_pu=(0.5, 1.5)) for n in case.nodes])
    else:
        eased = case.replace(loads=[load.replace(peak_mvar=0) for load in case.loads])
    assert any(price(eased, list(attack)) < cost - 100 for attack, cost in costs.items())


@pytest.mark.slow
def test_n_minus_k_and_a_given_plan_equal_brute_force():
    case, _, _ = solved("reactive")
    costs = every_attack(case, lambda attack: len(attack) <= 2)
    assert study(case, {"faults": [2]}, 2).cost == pytest.approx(best_plan(case, costs, 2))
    given = study(case, {"faults": [2]}, plan=["e1-e4", "g0-g1"])
    assert given.hardened == ("e1-e4", "g0-g1") and given.status == "optimal"
    assert given.cost == pytest.approx(worst_case(costs, given.hardened))


@pytest.mark.slow
@pytest.mark.parametrize("kind", LINEAR)
def test_no_attack_of_a_region_costs_more_than_its_certificate(kind):
    attacker, attacks, costs = fresh(kind)
    attacker.worst(attacks)
    network, rng = attacker.operator.network, np.random.default_rng(0)
    slack = []
    for _ in range(12):
        region = Region(attacks, attacks.exposed & False, attacks.exposed, 0 * attacker.toll)
        for _ in range(rng.integers(8)):
            if len(free := np.flatnonzero(region.possible > region.broken)):
                region = region.split(rng.choice(free))[rng.integers(2)]
        least, most = (set(branch_names(network, np.flatnonzero(m))) for m in region[1:3])
        worst = max(cost for attack, cost in costs.items() if least <= attack <= most)
        for program in (attacker.mean, attacker.hourly):
            point = program.solve(region, -np.inf)
            slack.append(
                certify(attacker.routes, region, point).ceiling(region) / max(worst, 1)
                - (worst > 0)
            )
            # The certificate holds whatever amounts it is handed.
            wrong = point._replace(amounts=point.amounts * rng.uniform(0, 3, point.amounts.shape))
            assert certify(attacker.routes, region, wrong).ceiling(region) >= worst - 1e-4
    assert -1e-7 <= min(slack) < 0.1


@pytest.mark.parametrize("kind", LINEAR + ENUMERATED)
def test_the_mean_hour_never_overstates_a_cost(kind):
    attacker, _, costs = fresh(kind)
    for names, cost in costs.items():
        attack = branch_numbers(attacker.operator.network, names, "")
        assert attacker.operator.estimate(attack) <= cost + 1e-4 <= attacker.operator.ceiling + 1


@pytest.mark.parametrize("attacks_known", [False, True])
def test_a_run_cut_short_keeps_valid_bounds(attacks_known):
    case, threat, costs = solved("voltage")
    case = case.replace(name=f"cut short {attacks_known}")
    if attacks_known:
        study(case, threat, 0)
    result = study(case, threat, 2, time_limit=0)
    assert result.status == "time_limit" and result.gap > 0
    assert result.hardened or not attacks_known
    assert result.bound <= best_plan(case, costs, 2)
    assert result.cost - 1e-4 <= worst_case(costs, result.hardened) <= result.ceiling + 1e-4
    assert result.replay_cost == pytest.approx(result.cost)
    assert 0 < result.challenge_cost <= result.cost + 1e-4


def test_a_sweep_reuses_the_attacks_already_found():
    case, threat, _ = solved("plain")
    first, again = (study(case.replace(name="swept"), threat, 3) for _ in range(2))
    assert again.cost == pytest.approx(first.cost)
    assert len(again.iterations) < len(first.iterations)


def test_the_challenge_finds_what_a_wrong_answer_missed():
    attacker, attacks, costs = fresh("plain")
    found = worst_other_attack(attacker.operator, attacks, (7,), tries=150, seed=0)
    assert attacker.operator.cost(found) == pytest.approx(max(costs.values()))


@pytest.mark.slow
def test_the_unique_attack_does_not_depend_on_earlier_searches():
    (cold, attacks, costs), (warm, _, _) = fresh("plain"), fresh("plain")
    for branch in range(8):
        warm.worst(attacks.without([branch]))
    for plan in ([], [0], [4, 5], [0, 1, 2, 3]):
        found = cold.unique(attacks.without(plan), np.inf)
        assert found.attack == warm.unique(attacks.without(plan), np.inf).attack
        worst = worst_case(costs, branch_names(cold.operator.network, plan))
        assert worst - cold.most_toll(attacks) <= found.cost <= worst + 1e-4
