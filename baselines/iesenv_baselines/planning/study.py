"""A whole planning study: draw disasters, size the system, and try it on fresh ones."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from iesenv.analysis.batch import Runner
from iesenv.analysis.batch.runner import check_runner
from iesenv.case import Case, load_case
from iesenv.env.core import DisasterEnv
from iesenv.files import fingerprint, parse
from iesenv.hazards import Hazard
from iesenv.model import Model
from iesenv.model.search_limits import check_solver
from iesenv.physics import Period
from iesenv.rules import storage
from iesenv.rules.catalog import require_support
from iesenv_baselines.planning.days import representative_days
from iesenv_baselines.planning.diagnosis import Diagnosis, diagnose
from iesenv_baselines.planning.disasters import Contingency, Draw, draw
from iesenv_baselines.planning.formulation import SizingMaster, operator
from iesenv_baselines.planning.limits import (
    Limits,
    LimitsLike,
    LimitsWarning,
    default_limits_warning,
    load_limits,
)
from iesenv_baselines.planning.options import PlanningOptions, read_hazard
from iesenv_baselines.planning.outcomes import outcomes, summarise
from iesenv_baselines.planning.problem import Design, SizingProblem
from iesenv_baselines.planning.reserves import winter_shares
from iesenv_baselines.planning.sizing import Sizing, check_plannable, with_zero_size
from iesenv_baselines.planning.solve import solve
from iesenv_baselines.planning.tolerances import shown


class _Default(str):
    """A name that was not given, and so differs from the same name given on purpose."""


_STRICT = _Default("strict")


@dataclass(frozen=True)
class PlanningStudy:
    """The result of `plan`.

    Attributes:
        problem: The candidates, the days, the disasters and the limits.
        design: The capacities, with their status, cost, bound and gap.
        case: The built system, or None if the study is infeasible.
        diagnosis: Why it is infeasible, or None.
        draws: The scenarios, under the keys `planning` and `fresh`.
        outcomes: What each of them loses when it is replayed, under the same keys.
        curve: The cost and the expected loss under each multiple of the limits.
        warnings: What the user should check, such as default limits on another case.
        shares: If asked for, the winter disasters and the reserves' shares of their heat.

    Example:
        >>> study = plan("district-hub", "relaxed", scenarios=2, days=1, fresh=0)
        >>> list(study.models())
        ['master', 'operator']
    """

    problem: SizingProblem
    design: Design
    case: Case | None
    diagnosis: Diagnosis | None
    draws: dict[str, Draw]
    outcomes: dict[str, list[dict[str, Any]]]
    curve: list[dict[str, Any]]
    warnings: tuple[str, ...] = ()
    shares: dict[str, float] | None = None

    @cached_property
    def env(self) -> DisasterEnv:
        """The built system at the start of the disaster of the `operator` model.

        That is the first disaster that the master had to include, or else the first of all. In an
        infeasible study it is the worst cause, and the system has its largest capacities.
        """
        return self._start()

    def _start(self) -> DisasterEnv:
        scenarios = [disaster.scenario for disaster in self.problem.disasters]
        chosen = scenarios[next(iter(self.design.included), 0)]
        if self.diagnosis and self.diagnosis.causes:
            chosen = next(s for s in scenarios if s.name == self.diagnosis.causes[0]["scenario"])
        env = DisasterEnv(self.case or self.problem.period.network.case, "shock")
        env.reset(options={"scenario": chosen})
        return env

    def models(self) -> dict[str, Model]:
        """The stated models.

        `master` chooses the capacities, with the disasters that had to be included. `operator` is
        the cheapest dispatch within the limits of the disaster in `env`, where it replays.
        """
        env = self._start()
        limits = self.problem.limits
        disaster = Contingency.of(env, limits)
        applying = limits.applying(env.network, disaster.classes)
        model, hours = operator(disaster.timeline, disaster.active, applying)
        storage.one_direction(model, hours)
        return {
            "master": SizingMaster(self.problem, self.design.included).whole(),
            "operator": model,
        }

    def data(self) -> dict[str, Any]:
        """The figures as plain data. A cost that does not exist is None."""
        design = self.design
        problem = self.problem
        sizing = self.problem.sizing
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
            "warnings": list(self.warnings),
            "shares": self.shares,
        }
        for name, drawn in self.draws.items():
            data[name] = {
                "scenarios": len(drawn.scenarios),
                "dropped": drawn.dropped,
                "dropped_for": drawn.dropped_for,
            } | (summarise(self.outcomes[name], sizing.period) if self.outcomes else {})
        if self.diagnosis:
            keys = ("days", "causes", "relaxation")
            data["infeasible"] = {key: getattr(self.diagnosis, key) for key in keys}
        return data


def sizing_problem(
    env: DisasterEnv, drawn: Draw, limits: Limits, options: PlanningOptions
) -> SizingProblem:
    """The sizing problem of the environment's case."""
    disasters = []
    for scenario in drawn.scenarios:
        env.reset(options={"scenario": scenario})
        disasters.append(Contingency.of(env, limits))
    sizing = Sizing(env.period)
    days = representative_days(env.period, options.days)
    return SizingProblem(
        sizing, days, disasters, limits, options.interest, options.solver, options.time_limit
    )


def inputs_fingerprint(
    env: DisasterEnv, drawn: Draw, limits: Limits, options: PlanningOptions
) -> str:
    """The fingerprint of all that a design rests on."""
    damage = [(s.start_hour, s.horizon, s.damage, s.factors) for s in drawn.scenarios]
    return fingerprint(env.period.fingerprint, damage, limits, options.days, options.interest)


def plan(
    case: str | Path | Case = "district-hub",
    limits: LimitsLike = _STRICT,
    hazard: str | Path | dict[str, Any] | Hazard = "shock",
    runner: Runner | None = None,
    **options: Any,
) -> PlanningStudy:
    """Size a case's candidates at the least annual cost that keeps the limits in every disaster.

    Args:
        case: A bundled case's name, a case file or a `Case`.
        limits: A bundled set's name, a file, a dict such as `{"heat": [10, 200]}`, or `Limits`.
        hazard: A name, `module:Class`, a dict or file with either as `kind`, or a `Hazard`.
            `module:Class` imports that module, also from a file.
        runner: Where the replays run. By default in this process.
        **options: Any field of `PlanningOptions`, such as `scenarios` or `solver`.

    Returns:
        The design and its replays or, if there is no design, the reasons.

    Raises:
        InputError: If an argument is unusable, or the case cannot be planned.

    Warns:
        LimitsWarning: If no limits are given, and the case's loads are not `district-hub`'s.

    Example:
        >>> plan("district-hub", {"heat": 5000}, scenarios=2, days=1, fresh=0).design.status
        'optimal'
    """
    chosen = parse(PlanningOptions, options, "plan")
    runner = check_runner(runner)
    check_solver(chosen.solver)
    given = require_support(load_case(case), "planning")
    wanted = load_limits(limits)
    hazard = read_hazard(hazard)
    if not chosen.classes:
        wanted = wanted.without_classes()
    check_plannable(given, f"case '{given.name}'" if isinstance(case, Case) else str(case))
    doubt = default_limits_warning(given) if limits is _STRICT else None
    if doubt:
        warnings.warn(doubt, LimitsWarning, stacklevel=2)
    allowed = {"pipe": chosen.pipe_storage, "inertia": chosen.inertia}
    given = with_zero_size(given, [kind for kind, on in allowed.items() if not on])
    env = DisasterEnv(given, hazard)
    wanted.members(env.network, str(limits) if isinstance(limits, str | Path) else "limits")

    draws = _draw_disasters(env, given, hazard, chosen)
    problem = sizing_problem(env, draws["planning"], wanted, chosen)
    design = solve(problem)

    built = None
    replays = {}
    if design.exists:
        inputs = inputs_fingerprint(env, draws["planning"], wanted, chosen)
        built = _built_case(given, problem, design, inputs)
        for name, drawn in draws.items():
            replays[name] = outcomes(built, drawn.scenarios, problem, runner, name)

    judged_on = "fresh" if "fresh" in draws else "planning"
    curve = _cost_curve(
        problem, design, chosen.curve, draws[judged_on], replays.get(judged_on), runner
    )
    diagnosis = None if built else diagnose(problem)
    doubts = (doubt,) if doubt else ()
    shares = winter_shares(built, draws["planning"].scenarios) if built and chosen.shares else None
    return PlanningStudy(problem, design, built, diagnosis, draws, replays, curve, doubts, shares)


def _draw_disasters(
    env: DisasterEnv, case: Case, hazard: Hazard, options: PlanningOptions
) -> dict[str, Draw]:
    """The disasters to plan for and, unless none is wanted, fresh ones from another split."""
    draws = {"planning": draw(env, options.scenarios, options.seed, options.neglect)}
    fresh = options.scenarios if options.fresh is None else options.fresh
    if fresh:
        unseen = DisasterEnv(case, hazard, split="validation")
        draws["fresh"] = draw(unseen, fresh, options.seed, options.neglect)
    return draws


def _built_case(given: Case, problem: SizingProblem, design: Design, inputs: str) -> Case:
    """The case with the design's capacities, and a note on where they come from."""
    origin = (
        f"Capacities chosen by `iesenv plan` for {len(problem.disasters)} scenarios, at "
        f"{shown(design.cost).replace(',', '')} {given.currency} a year. Fingerprint of its "
        f"inputs: {inputs}."
    )
    return problem.sizing.build(design.capacities).replace(
        name=f"{given.name}-planned",
        description=f"The system planned from {given.name}",
        notes=(origin, *given.notes),
    )


def _cost_curve(
    problem: SizingProblem,
    design: Design,
    factors: tuple[float, ...],
    drawn: Draw,
    replays: list[dict[str, Any]] | None,
    runner: Runner,
) -> list[dict[str, Any]]:
    """Plan again with the limits times each factor, and replay each design in `drawn`.

    The factor 1 has `design`, whose `replays` are known.
    """
    if not factors:
        return []
    curve = []
    # A design for tighter limits also keeps looser ones.
    known = [design.capacities] if design.exists else []
    for factor in sorted({1.0, *factors}):
        if factor == 1:
            curve.append(_curve_point(factor, design, replays, problem.period))
            continue
        scaled = replace(problem, limits=problem.limits.times(factor))
        found = solve(scaled, known=known)
        rows = None
        if found.exists:
            known = [found.capacities, *known]
            built = problem.sizing.build(found.capacities)
            rows = outcomes(built, drawn.scenarios, scaled, runner, f"limits × {factor:g}")
        curve.append(_curve_point(factor, found, rows, problem.period))
    return curve


def _curve_point(factor: float, design: Design, rows: Any, period: Period) -> dict[str, Any]:
    point: dict[str, Any] = {"factor": factor, "status": design.status}
    if design.exists:
        summary = summarise(rows, period)
        point |= {
            "annual_cost": design.cost,
            "bound": design.bound,
            "gap": design.gap,
            "eens_mwh": {name: x["eens_mwh"] for name, x in summary["carriers"].items()},
            "within_limits": 1 - len(summary["violated"]) / len(rows),
        }
    return point
