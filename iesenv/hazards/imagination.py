"""Drawing the rest of a scenario from what the operator knows.

A fresh draw of the hazard, the *donor*, tells what cannot be known: how far a warning's times are
off, how long assessment and repairs take, and how forecasts err. It is a plausible future, and not
the exact conditional distribution. In particular, damage so far does not update the warned risks.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from iesenv.case import Load, Source
from iesenv.case.network import Network
from iesenv.hazards.phase import Phase
from iesenv.hazards.scenario import Forecast, Scenario

#: The share of a forecast's error that lasts into the next hour.
MEMORY = 0.8
#: So many donors are tried for one whose times fit the present phase.
_DONORS = 8


@dataclass(frozen=True)
class Knowledge:
    """All that the operator knows at a step."""

    #: The fields of a scenario that are no secret. `given` also has its `updates` so far.
    GIVEN: ClassVar[tuple[str, ...]] = (
        *("horizon", "start_hour", "crews", "hardening_budget", "budget_by_cost"),
        *("blackout", "warning"),
    )
    given: dict[str, Any]
    t: int
    phase: Phase
    #: The damaged parts, each with its repair time if that is assessed, and the hardened ones.
    damage: dict[str, int | None]
    hardened: list[str]
    #: Actual over forecast MW of each load and source in each step so far. NaN was not seen.
    errors: np.ndarray


def imagine(
    network: Network,
    known: Knowledge,
    draw: Callable[[np.random.Generator], Scenario],
    rng: np.random.Generator,
) -> Scenario:
    """See `Hazard.imagine`. `draw` gives a donor."""
    warning = Forecast(**known.given["warning"])
    for _ in range(_DONORS):
        donor = draw(rng)
        drawn = _times(donor, warning, known.given["horizon"])
        times = _fitted(drawn, known)
        if times == drawn:
            break
    start, end, restore = times
    damage = _damage(network, known, donor, times, warning, rng)
    timing = {"event_start": start, "event_end": end, "restore_start": restore}
    future = {"name": "imagined", "damage": damage, "factors": _factors(network, known, donor)}
    return Scenario.model_validate(known.given | timing | future)


def _times(donor: Scenario, warning: Forecast, horizon: int) -> list[int]:
    """The event's start and end and the crews' start, off our warning as the donor's are."""
    start = max(donor.event_start + warning.start - donor.warning.start, 0)
    end = max(donor.event_end + warning.end - donor.warning.end, start)
    crews_never_start = donor.restore_start >= donor.horizon
    if crews_never_start:
        return [start, end, max(horizon, end)]
    return [start, end, end + donor.restore_start - donor.event_end]


def _fitted(times: list[int], known: Knowledge) -> list[int]:
    """The nearest times under which the present step is in the present phase."""
    passed = min(known.phase, Phase.RESTORE)
    last = known.given["horizon"] - 1
    past = [min(t, known.t, last) for t in times[:passed]]
    coming = times[passed:]
    delay = max(known.t + 1 - coming[0], 0) if coming else 0
    return past + [t + delay for t in coming]


def _damage(
    network: Network,
    known: Knowledge,
    donor: Scenario,
    times: list[int],
    warning: Forecast,
    rng: np.random.Generator,
) -> list[dict[str, Any]]:
    """What is damaged now, and then each part by its warned risk over the event's hours to come."""

    def usual(part: str) -> float:
        return network.repair_hours(network.parts[network.index[part]])

    slowdowns = [hit.repair_steps / usual(hit.part) for hit in donor.damage] or [1.0]

    def hit(part: str, step: int, repair_steps: int | None = None) -> dict[str, Any]:
        steps = repair_steps or max(round(usual(part) * rng.choice(slowdowns)), 1)
        return {"part": part, "step": step, "repair_steps": steps}

    start, end, _ = times
    horizon = known.given["horizon"]
    damage = [hit(part, min(known.t, horizon - 1), steps) for part, steps in known.damage.items()]
    coming = range(max(start, known.t + 1), min(max(end, start + 1), horizon))
    # A hazard that warns of no part in particular does what the donor does.
    risks = warning.risk or dict.fromkeys((found.part for found in donor.damage), 1.0)
    share = len(coming) / max(end - start, 1)
    for part, risk in sorted(risks.items()):
        if rng.random() < 1 - (1 - risk) ** share and part not in known.damage:
            damage.append(hit(part, int(rng.choice(coming))))
    return damage


def _factors(network: Network, known: Knowledge, donor: Scenario) -> dict[str, list[float]]:
    """The errors seen so far, which then fade into the donor's."""
    horizon = known.given["horizon"]
    seen = len(known.errors)
    fading = MEMORY ** np.arange(1, horizon - seen + 1)

    def continued(name: str, past: np.ndarray) -> np.ndarray:
        drawn = np.resize(donor.factors.get(name, 1.0), horizon)
        past = np.where(np.isnan(past), drawn[:seen], past)
        surprise = past[-1] - drawn[seen - 1]
        future = drawn[seen:] + surprise * fading
        return np.append(past, future).clip(min=0)

    case = network.case
    factors = {}
    parts: list[Load | Source] = [*case.loads, *case.sources]
    for name in case.profiles:
        # A profile errs as the first part that shows its error. That is for certain one that has a
        # profile's name, as it can have no factor of its own. A part that is out shows nothing.
        users = [k for k, part in enumerate(parts) if part.profile == name]
        past = np.full(seen, np.nan)
        for k in sorted(users, key=lambda k: parts[k].id not in case.profiles):
            shows = (known.errors[:, k] > 0) | (parts[k].id in case.profiles)
            past = np.where(np.isnan(past) & shows, known.errors[:, k], past)
        factors[name] = continued(name, past)
    for k, part in enumerate(parts):
        shared = factors.get(part.profile or "", np.ones(horizon))[:seen]
        own = known.errors[:, k] / np.where(shared > 0, shared, np.nan)
        erring = part.id in donor.factors or (np.abs(own - 1) > 1e-12).any()
        if erring and part.id not in factors:
            factors[part.id] = continued(part.id, own)
    return {name: values.tolist() for name, values in factors.items()}
