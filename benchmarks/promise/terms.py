"""Random cases with one-way branches, exact pressures, drop costs, few closings or a notice."""

from benchmarks.promise.cases import Dice, random_case
from iesenv.case import Case
from iesenv.physics import compile_period


def with_directions(case: Case, dice: Dice) -> Case:
    """The case with some one-way branches, and perhaps with exact pressures."""
    branches = [
        branch.replace(one_way=dice.pick(["forward", "forward", "backward"]))
        if all(branch.ways) and dice.chance(0.3)
        else branch
        for branch in case.branches
    ]
    return case.replace(branches=branches, exact_pressures=dice.chance(0.6))


def random_case_with_terms(seed: int) -> Case:
    """Such a case, with a notice or else with drop costs and perhaps few closings."""
    dice = Dice(seed, 21)
    case = with_directions(random_case(seed), dice)
    if dice.chance(0.4):
        notice = {"hours": dice.whole(1, 2), "unannounced_factor": dice.pick([1.5, 4])}
        return case.replace(whole_loads=False, notice=notice)
    few = dice.maybe(0.6, stepwise_energisation=True, closings_per_step=dice.pick([1, 1, 2]))
    return case.replace(drop_hours=dice.pick([0, 0.5, 2]), **few)


def with_terms(case: Case, dice: Dice) -> Case:
    """The case with a notice or with drop costs."""
    if dice.chance(0.4):
        return case.replace(drop_hours=dice.pick([0.5, 4]))
    notice = {"hours": dice.whole(1, 2), "unannounced_factor": dice.pick([1.5, 4])}
    return case.replace(whole_loads=False, notice=notice)


def with_dear_energy(case: Case, dice: Dice) -> Case:
    """The case with sources whose prices lie around its loads' values, often without voltages."""
    values = compile_period(case).value.tolist()
    sources = [
        source.replace(price_per_mwh=dice.pick(values) * dice.number(0.5, 2))
        if dice.chance(0.6)
        else source
        for source in case.sources
    ]
    power_flow = "transport" if dice.chance(0.6) else case.power_flow
    return case.replace(sources=sources, power_flow=power_flow)
