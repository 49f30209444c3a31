"""The three stages together, ending in the stochastic schedule."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveInt, model_validator
from scipy.spatial.distance import cdist

from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import versions
from iesenv.case import Case, load_case
from iesenv.files import Record
from iesenv.hazards.base import Range
from iesenv.hazards.reduction import Reduction, reduce_scenarios
from iesenv.hazards.scenario import MAX_HORIZON
from iesenv.physics import TimelineBuilder, compile_period, relative_gap
from iesenv_baselines.demand.costs import SUBSIDIES
from iesenv_baselines.demand.disasters import find_disaster, sample_damage
from iesenv_baselines.demand.ranking import THRESHOLDS, rank, solve_days
from iesenv_baselines.demand.scheduling import SCHEMES, SEMI, Schedule, outage, schedule


class Settings(Record):
    """The options of a study."""

    disaster: Literal["surface", "geological"] = "surface"
    intensity: Range | None = None
    """The ends of a uniform draw, in m/s or g. By default that of the windstorm or earthquake."""
    samples: PositiveInt = 100
    keep: PositiveInt = 5
    distance: Literal["subsidy", "damage"] = "subsidy"
    """Between two scenarios: in the peak hour's subsidies, or in the parts that are damaged."""
    damage: tuple[str, ...] | None = None
    """Schedule this one scenario, in place of samples."""
    class_a: NonNegativeFloat = THRESHOLDS[0]
    class_b: NonNegativeFloat = THRESHOLDS[1]
    segments: PositiveInt = 8
    """Pieces of each pipe's Weymouth curve."""
    hours: int = Field(default=24, ge=1, le=MAX_HORIZON)
    time_limit: NonNegativeFloat = 60.0
    """Seconds for each schedule that needs a search."""
    seed: NonNegativeInt = 0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.damage is None and self.keep > self.samples:
            raise ValueError(f"keep: is {self.keep}. Lower it to samples ({self.samples}) or less.")
        return self


@dataclass(frozen=True)
class Study:
    """The ranking, the samples and their reduction, and the kept scenarios' schedules."""

    case: Case
    settings: Settings
    ranking: list[dict[str, Any]]
    normal: Schedule
    #: The damaged parts, and the summary of the semi-emergency schedule, of every sample.
    damage: list[list[str]]
    sampled: list[dict[str, Any]]
    reduction: Reduction
    #: For each scheme, the schedule of each kept scenario, and its cost in the environment.
    schedules: dict[str, list[Schedule]]
    replayed: dict[str, list[float]]

    def data(self) -> dict[str, Any]:
        """Everything but the hourly values, as plain data."""
        reduction, kind = self.reduction, find_disaster(self.settings.disaster)
        results = {
            scheme: [
                found.summary() | {"replay_cost": cost}
                for found, cost in zip(self.schedules[scheme], self.replayed[scheme], strict=True)
            ]
            for scheme in SCHEMES
        }
        semi, full = (expectation(results[scheme], reduction.weights) for scheme in SCHEMES)
        whole = expectation(self.sampled, np.full(len(self.sampled), 1 / len(self.sampled)))
        costs = [day["cost"] for day in self.sampled]
        whole["standard_error"] = float(np.std(costs) / np.sqrt(max(len(costs) - 1, 1)))
        scenarios = zip(reduction.kept.tolist(), reduction.weights, *results.values(), strict=True)
        return {
            "format": "iesenv-demand",
            "version": 1,
            "case": self.case.name,
            "currency": self.case.currency,
            "settings": self.settings.model_dump(mode="json")
            | {"intensity": list(self.settings.intensity or kind.intensity)},
            "ranking": self.ranking,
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
                **{key: getattr(reduction, key) for key in ("status", "distance", "bound", "gap")},
                "cost_error": _error(semi["cost"], whole["cost"]),
                "subsidy_error": _error(semi["subsidy"], whole["subsidy"]),
            },
            "samples": [
                {"damaged": parts, "kept_as": kept} | day
                for parts, kept, day in zip(
                    self.damage, reduction.nearest.tolist(), self.sampled, strict=True
                )
            ],
            "versions": versions(),
        }


def _error(estimate: float, actual: float) -> float:
    return (estimate - actual) / max(abs(actual), 1.0)


def expectation(days: Sequence[dict[str, Any]], weights: np.ndarray) -> dict[str, Any]:
    """Equation 1. No decision is shared between scenarios, so their optima add up to its own."""
    mean = {k: float(weights @ [day[k] for day in days]) for k in ("cost", "bound", "subsidy")}
    return {
        "status": "optimal" if all(day["status"] == "optimal" for day in days) else "time_limit",
        **mean,
        "gap": relative_gap(mean["cost"], mean["bound"]),
        "terms": {k: float(weights @ [day["terms"][k] for day in days]) for k in days[0]["terms"]},
    }


def run_study(
    case: str | Path | Case, settings: Settings | None = None, runner: Runner | None = None
) -> Study:
    """Rank the branches, sample and reduce the disasters, and schedule the kept scenarios."""
    settings, runner = settings or Settings(), runner or Runner()
    case = load_case(case).replace(gas_segments=settings.segments)
    hours, limit = range(settings.hours), settings.time_limit
    network = compile_period(case).network
    if settings.damage is None:
        draw = (settings.disaster, settings.samples, settings.seed, settings.intensity)
        damage = sample_damage(network, *draw)
    else:
        damage = [list(settings.damage)]
        outage(damage[0], hours).check(network, "options")
    ranking = rank(case, (settings.class_a, settings.class_b), hours, limit, runner)
    distances = scenario_distances(case, damage, settings, runner)
    reduction = reduce_scenarios(distances, min(settings.keep, len(damage)))
    sampled = solve_days(case, damage, SEMI, hours, limit, runner, "All samples")
    schedules = {
        scheme: [schedule(case, damage[i], scheme, hours, limit) for i in reduction.kept]
        for scheme in SCHEMES
    }
    replayed = {scheme: [day.replay() for day in days] for scheme, days in schedules.items()}
    normal = schedule(case, (), SEMI, hours, limit)
    return Study(case, settings, ranking, normal, damage, sampled, reduction, schedules, replayed)


def scenario_distances(
    case: Case, damage: Sequence[list[str]], settings: Settings, runner: Runner
) -> np.ndarray:
    """The distance between each two scenarios, found without scheduling their days.

    `damage` counts the parts that fail in only one of the two. `subsidy` dispatches the single hour
    whose demand is worth most, and adds up the differences in each kind of subsidy.
    """
    if settings.distance == "damage":
        parts = sorted(set().union(*damage))
        features = [[float(part in broken) for part in parts] for broken in damage]
    else:
        builder = TimelineBuilder(compile_period(case))
        peak = int((builder.build(settings.hours).demand @ builder.value).argmax())
        hour, limit = range(peak, peak + 1), settings.time_limit
        solved = solve_days(case, damage, SEMI, hour, limit, runner, "Peak hours")
        features = [[round(day["terms"].get(term, 0), 2) for term in SUBSIDIES] for day in solved]
    return np.asarray(cdist(features, features, "cityblock"))
