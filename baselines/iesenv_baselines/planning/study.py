"""A whole planning study: draw disasters, size the system, and try it on fresh ones."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveInt

from iesenv.analysis.batch import Runner
from iesenv.case import Case, load_case
from iesenv.env.core import DisasterEnv
from iesenv.files import Record, fingerprint, parse
from iesenv.hazards import Hazard
from iesenv_baselines.planning.days import representative_days
from iesenv_baselines.planning.diagnosis import Diagnosis, diagnose
from iesenv_baselines.planning.disasters import Disaster, Draw, draw
from iesenv_baselines.planning.limits import Limits, load_limits
from iesenv_baselines.planning.outcomes import outcomes, summarise
from iesenv_baselines.planning.sizing import Sizing, check_plannable, with_zero_size
from iesenv_baselines.planning.solve import Design, Problem, solve


class Settings(Record):
    """The options of a study."""

    scenarios: PositiveInt = 500
    seed: NonNegativeInt = 0
    """The number of the first scenario."""
    pipe_storage: bool = True
    inertia: bool = True
    days: PositiveInt = 8
    """Representative days, besides the peak days."""
    interest: Annotated[float, Field(ge=0, le=1)] = 0.06
    fresh: NonNegativeInt | None = None
    """Unseen scenarios to try the design on. By default as many as it was planned for."""
    curve: tuple[NonNegativeFloat, ...] = ()
    """Also plan with all limits multiplied by each of these."""


@dataclass(frozen=True)
class Study:
    """The result. `case` is the built system; without one there is a `diagnosis`."""

    problem: Problem
    design: Design
    case: Case | None
    diagnosis: Diagnosis | None
    #: The scenarios, and the outcome of each, under the keys `planning` and `fresh`.
    draws: dict[str, Draw]
    outcomes: dict[str, list[dict[str, Any]]]
    curve: list[dict[str, Any]]

    def data(self) -> dict[str, Any]:
        """The figures as plain data. A cost that does not exist is None."""
        design, problem, sizing = self.design, self.problem, self.problem.sizing
        costs = {
            "annual_cost": design.cost,
            "bound": design.bound,
            "gap": design.gap,
            "investment": design.investment,
            "operation": design.operation,
        }
        data: dict[str, Any] = {
            "status": design.status,
            **(costs if self.case else dict.fromkeys(costs)),
            "currency": sizing.period.network.case.currency,
            "capacities": dict(zip(sizing.ids, design.capacities.tolist(), strict=False)),
            "units": dict(zip(sizing.ids, sizing.units, strict=True)),
            "limits": problem.limits.model_dump(mode="json", include={"measure", "limits"}),
            "rounds": design.rounds,
            "included": [problem.disasters[i].scenario.name for i in design.included],
            "days": [{"first": d.members[0] + 1, "weight": d.weight} for d in problem.days],
            "curve": self.curve,
        }
        for name, drawn in self.draws.items():
            data[name] = {
                "scenarios": len(drawn.scenarios),
                "dropped": drawn.dropped,
                "dropped_for": drawn.dropped_for,
            } | (summarise(self.outcomes[name]) if self.outcomes else {})
        if self.diagnosis:
            keys = ("days", "causes", "relaxation")
            data["infeasible"] = {key: getattr(self.diagnosis, key) for key in keys}
        return data


def pose(env: DisasterEnv, drawn: Draw, limits: Limits, settings: Settings) -> Problem:
    """The sizing problem of the environment's case."""
    disasters = []
    for scenario in drawn.scenarios:
        env.reset(options={"scenario": scenario})
        disasters.append(Disaster.of(env, limits))
    days = representative_days(env.period, settings.days)
    return Problem(Sizing(env.period), days, disasters, limits, settings.interest)


def inputs(env: DisasterEnv, drawn: Draw, limits: Limits, settings: Settings) -> str:
    """The fingerprint of all that a design rests on."""
    damage = [(s.start_hour, s.horizon, s.damage, s.factors) for s in drawn.scenarios]
    return fingerprint(env.period.fingerprint, damage, limits, settings.days, settings.interest)


def plan(
    case: str | Path | Case = "district-hub",
    limits: str | Path | Limits = "strict",
    hazard: str | dict[str, Any] | Hazard = "shock",
    runner: Runner | None = None,
    **options: Any,
) -> Study:
    """Size a case's candidates at the least annual cost. The options are those of `Settings`."""
    settings, runner = parse(Settings, options, "plan"), runner or Runner()
    given, wanted = load_case(case), load_limits(limits)
    check_plannable(given, f"case '{given.name}'" if isinstance(case, Case) else str(case))
    allowed = {"pipe": settings.pipe_storage, "inertia": settings.inertia}
    given = with_zero_size(given, [kind for kind, on in allowed.items() if not on])
    env = DisasterEnv(given, hazard)
    wanted.members(env.network, "limits" if isinstance(limits, Limits) else str(limits))

    draws = {"planning": draw(env, settings.scenarios, settings.seed)}
    if count := settings.scenarios if settings.fresh is None else settings.fresh:
        draws["fresh"] = draw(DisasterEnv(given, hazard, split="validation"), count, settings.seed)
    problem = pose(env, draws["planning"], wanted, settings)
    design, built, tried = solve(problem), None, {}
    if design.status == "optimal":
        origin = (
            f"Capacities chosen by `iesenv plan` for {settings.scenarios} scenarios, at "
            f"{design.cost:.0f} {given.currency} a year. Fingerprint of its inputs: "
            f"{inputs(env, draws['planning'], wanted, settings)}."
        )
        built = problem.sizing.build(design.capacities).replace(
            name=f"{given.name}-planned",
            description=f"The system planned from {given.name}",
            notes=(origin, *given.notes),
        )
        tried = {k: outcomes(built, v.scenarios, wanted, runner, k) for k, v in draws.items()}

    curve, judge = [], list(draws)[-1]
    for factor in sorted({1.0, *settings.curve}) if settings.curve else ():
        found, rows, scaled = design, tried.get(judge), wanted.times(factor)
        if factor != 1 and (found := solve(replace(problem, limits=scaled))).status == "optimal":
            other = problem.sizing.build(found.capacities)
            rows = outcomes(other, draws[judge].scenarios, scaled, runner, f"limits × {factor:g}")
        curve.append(_point(factor, found, rows))
    return Study(problem, design, built, None if built else diagnose(problem), draws, tried, curve)


def _point(factor: float, design: Design, rows: Any) -> dict[str, Any]:
    point: dict[str, Any] = {"factor": factor, "status": design.status}
    if design.status == "optimal":
        summary = summarise(rows)
        point |= {
            "annual_cost": design.cost,
            "bound": design.bound,
            "gap": design.gap,
            "eens_mwh": {name: x["eens_mwh"] for name, x in summary["carriers"].items()},
            "within_limits": 1 - len(summary["violated"]) / len(rows),
        }
    return point
