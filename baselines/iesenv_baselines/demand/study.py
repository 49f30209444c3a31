"""The three stages together, ending in the stochastic schedule."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveInt, model_validator
from scipy.spatial.distance import cdist

from iesenv.analysis.batch import Runner
from iesenv.analysis.batch.runner import check_runner
from iesenv.analysis.episodes import versions
from iesenv.case import Case
from iesenv.errors import InputError
from iesenv.files import Record, parse
from iesenv.hazards.base import Range
from iesenv.hazards.reduction import Reduction, reduce_scenarios
from iesenv.hazards.scenario import MAX_HORIZON
from iesenv.model import Model, relative_gap
from iesenv.model.solution import search_status
from iesenv.physics import TimelineBuilder, compile_period
from iesenv_baselines.demand.costs import SUBSIDIES
from iesenv_baselines.demand.disasters import find_disaster, sample_damage
from iesenv_baselines.demand.formulation import FULL, SCHEMES, SEMI, formulate
from iesenv_baselines.demand.ranking import THRESHOLDS, DaySolver, class_limits, rank
from iesenv_baselines.demand.rounding import money_decimals
from iesenv_baselines.demand.scheduling import Schedule, outage, schedule, scheduled_case

#: The reduction holds the distance between each two samples, which for so many takes 20 GB.
MAX_SAMPLES = 50_000


class DemandOptions(Record):
    """The options of `run_study`, which takes each as a keyword.

    Example:
        >>> DemandOptions(disaster="geological", samples=20).keep
        5
    """

    disaster: Literal["surface", "geological"] = "surface"
    """A surface disaster damages lines and wind generators, and a geological one pipes too."""
    intensity: Range | None = None
    """The ends of a uniform draw, in m/s or g. By default that of the windstorm or earthquake."""
    samples: int = Field(default=100, gt=0, le=MAX_SAMPLES)
    """Monte Carlo scenarios."""
    keep: PositiveInt = 5
    """Scenarios that are left after the reduction."""
    distance: Literal["subsidy", "damage"] = "subsidy"
    """Between two scenarios: in the peak hour's subsidies, or in the parts that are damaged."""
    damage: tuple[str, ...] | None = None
    """Schedule this one scenario, in place of samples."""
    class_a: NonNegativeFloat = THRESHOLDS[0]
    """The subsidy above which a branch is in class A."""
    class_b: NonNegativeFloat = THRESHOLDS[1]
    """The same for class B."""
    relative_classes: bool = False
    """Scale both by the case's largest subsidy over the paper's, so that they fit any case."""
    minimum: float = Field(default=0.0, ge=0, le=1)
    """A gas-fired unit gives at least this share of its capacity, or nothing (equation 35)."""
    segments: int = Field(default=8, gt=0, le=200)
    """Pieces of each pipe's Weymouth curve."""
    hours: int = Field(default=24, ge=1, le=MAX_HORIZON)
    """Hours to schedule, from midnight."""
    time_limit: NonNegativeFloat = 60.0
    """Seconds for each schedule that needs a search."""
    seed: NonNegativeInt = 0
    """Of the samples."""
    solver: str | None = None
    """Any solver that Pyomo knows, in place of HiGHS, for the schedules."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.damage is None and self.keep > self.samples:
            raise ValueError(f"keep: is {self.keep}. Lower it to samples ({self.samples}) or less.")
        return self


@dataclass(frozen=True)
class DemandStudy:
    """The result of `run_study`.

    Attributes:
        case: The case, with the study's pieces of Weymouth's curve.
        settings: The options that it ran with.
        ranking: The rows of `rank`.
        normal: The schedule of a day without damage.
        damage: The damaged parts of every sample.
        sampled: The summary of every sample's semi-emergency schedule.
        reduction: The samples that were kept, and their probabilities.
        schedules: For each scheme, the schedule of each kept scenario.
        replayed: What each of those costs in the environment.

    Example:
        >>> study = run_study("ieds-33-20", damage=["e6-e7"], hours=1)
        >>> list(study.models())
        ['semi-emergency', 'full-emergency']
    """

    case: Case
    settings: DemandOptions
    ranking: list[dict[str, Any]]
    normal: Schedule
    damage: list[list[str]]
    sampled: list[dict[str, Any]]
    reduction: Reduction
    schedules: dict[str, list[Schedule]]
    replayed: dict[str, list[float]]

    @property
    def class_limits(self) -> list[float]:
        """The subsidies above which a branch is in class A, and in class B."""
        given = self.settings.class_a, self.settings.class_b
        return class_limits(given, self.ranking, self.settings.relative_classes)

    def models(self) -> dict[str, Model]:
        """For each scheme, the kept scenarios in one model whose objective is the expected cost.

        To replay a solution, take one scenario's own model: `schedules[scheme][i].models()`.
        """
        weights = self.reduction.weights.tolist()
        return {
            scheme: formulate([day.outlook for day in days], weights)
            for scheme, days in self.schedules.items()
        }

    def data(self) -> dict[str, Any]:
        """Everything but the hourly values, as plain data."""
        reduction = self.reduction
        kind = find_disaster(self.settings.disaster)
        results = {
            scheme: [
                found.summary() | {"replay_cost": cost}
                for found, cost in zip(self.schedules[scheme], self.replayed[scheme], strict=True)
            ]
            for scheme in SCHEMES
        }
        floor = self.normal.env.period.cost_floor
        count = len(self.sampled)
        semi = expectation(results[SEMI], reduction.weights, floor)
        full = expectation(results[FULL], reduction.weights, floor)
        whole = expectation(self.sampled, np.full(count, 1 / count), floor)
        costs = [day["cost"] for day in self.sampled]
        whole["standard_error"] = float(np.std(costs) / np.sqrt(max(len(costs) - 1, 1)))
        unit = floor if self.settings.distance == "subsidy" else 1.0
        scenarios = zip(reduction.kept.tolist(), reduction.weights, *results.values(), strict=True)
        return {
            "format": "iesenv-demand",
            "version": 1,
            "case": self.case.name,
            "currency": self.case.currency,
            "settings": self.settings.model_dump(mode="json")
            | {"intensity": list(self.settings.intensity or kind.intensity)},
            "ranking": self.ranking,
            "class_limits": self.class_limits,
            "normal": self.normal.summary(),
            "scenarios": [
                {"sample": i, "probability": float(weight), "damaged": self.damage[i]}
                | supported
                | {"full_emergency": unsupported}
                for i, weight, supported, unsupported in scenarios
            ],
            "expected": semi | {"full_emergency": full},
            "all_samples": whole,
            "reduction": {
                **{key: getattr(reduction, key) for key in ("status", "distance", "bound")},
                "gap": relative_gap(reduction.distance, reduction.bound, unit),
                "cost_error": _relative_error(semi["cost"], whole["cost"], floor),
                "subsidy_error": _relative_error(semi["subsidy"], whole["subsidy"], floor),
            },
            "samples": [
                {"damaged": parts, "kept_as": kept} | day
                for parts, kept, day in zip(
                    self.damage, reduction.nearest.tolist(), self.sampled, strict=True
                )
            ],
            "versions": versions(),
        }


def _relative_error(estimate: float, actual: float, floor: float) -> float:
    return (estimate - actual) / max(abs(actual), floor)


def expectation(
    days: Sequence[dict[str, Any]], weights: np.ndarray, floor: float
) -> dict[str, Any]:
    """Equation 1. No decision is shared between scenarios, so their optima add up to its own."""
    mean = {k: float(weights @ [day[k] for day in days]) for k in ("cost", "bound", "subsidy")}
    statuses = {day["status"] for day in days}
    return {
        "status": search_status(statuses == {"optimal"}, timed_out="time_limit" in statuses),
        **mean,
        "gap": relative_gap(mean["cost"], mean["bound"], floor),
        "terms": {k: float(weights @ [day["terms"][k] for day in days]) for k in days[0]["terms"]},
    }


def run_study(
    case: str | Path | Case = "ieds-33-20",
    settings: DemandOptions | Mapping[str, Any] | None = None,
    runner: Runner | None = None,
    **options: Any,
) -> DemandStudy:
    """Rank the branches, sample and reduce the disasters, and schedule the kept scenarios.

    Args:
        case: A bundled case's name, a case file or a `Case`.
        settings: Several options at once. Keywords override them.
        runner: Where the ranking and the samples are solved. By default in this process.
        **options: Any field of `DemandOptions`, such as `disaster`, `samples` or `solver`.

    Returns:
        The ranking, the samples and their reduction, and the kept scenarios' schedules.

    Raises:
        InputError: If an argument is unusable.

    Example:
        >>> study = run_study("ieds-33-20", samples=6, keep=2, hours=1)
        >>> study.data()["expected"]["status"]
        'optimal'
    """
    if not isinstance(settings, DemandOptions | Mapping | None):
        raise InputError(
            f"settings: is {settings!r:.60}. Give options as keywords, such as samples=20."
        )
    chosen = parse(DemandOptions, dict(settings or {}) | options, "options")
    runner = check_runner(runner)
    case = scheduled_case(case).replace(gas_segments=chosen.segments)
    hours = range(chosen.hours)
    limit = chosen.time_limit
    solver = chosen.solver
    days = DaySolver(case, limit, solver, runner, chosen.minimum)
    network = compile_period(case).network
    if chosen.damage is None:
        damage = sample_damage(
            network, chosen.disaster, chosen.samples, chosen.seed, chosen.intensity
        )
    else:
        damage = [list(chosen.damage)]
        outage(damage[0], hours).check(network, "options")

    # Rank the branches by what each one's failure costs in subsidies.
    classes = (chosen.class_a, chosen.class_b)
    relative = chosen.relative_classes
    ranking = rank(case, classes, hours, limit, runner, solver, chosen.minimum, relative)

    # Reduce the samples. All are scheduled too, to measure the reduction's error.
    distances = scenario_distances(days, damage, chosen)
    reduction = reduce_scenarios(distances, min(chosen.keep, len(damage)))
    sampled = days.summaries(damage, SEMI, hours, "All samples")

    # Schedule the kept scenarios in both schemes, and replay them.
    schedule_day = partial(
        schedule, case, hours=hours, time_limit=limit, solver=solver, minimum=chosen.minimum
    )
    schedules = {
        scheme: [schedule_day(damage[i], scheme) for i in reduction.kept] for scheme in SCHEMES
    }
    replayed = {scheme: [day.replay() for day in kept] for scheme, kept in schedules.items()}
    normal = schedule_day((), SEMI)
    return DemandStudy(
        case, chosen, ranking, normal, damage, sampled, reduction, schedules, replayed
    )


def scenario_distances(
    days: DaySolver, damage: Sequence[list[str]], options: DemandOptions
) -> np.ndarray:
    """The distance between each two scenarios, found without scheduling their days.

    `damage` counts the parts that fail in only one of the two. `subsidy` dispatches the single hour
    whose demand is worth most, and adds up the differences in each kind of subsidy.
    """
    if options.distance == "damage":
        parts = sorted(set().union(*damage))
        features = [[float(part in broken) for part in parts] for broken in damage]
    else:
        period = compile_period(days.case)
        peak = int((TimelineBuilder(period).build(options.hours).demand @ period.value).argmax())
        solved = days.summaries(damage, SEMI, range(peak, peak + 1), "Peak hours")
        decimals = money_decimals(period)
        features = [[round(day["terms"].get(k, 0), decimals) for k in SUBSIDIES] for day in solved]
    return np.asarray(cdist(features, features, "cityblock"))
