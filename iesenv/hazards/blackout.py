"""A blackout: the upstream supplies are lost, and a few local parts are broken."""

from itertools import compress

import numpy as np
from pydantic import Field, NonNegativeInt

from iesenv.case.network import Network
from iesenv.files import Record
from iesenv.hazards.base import ForecastHazard, Steps, draw_steps, forecast_errors
from iesenv.hazards.scenario import MAX_HORIZON, Scenario


class Fault(Record):
    """A fixed fault, with exact forecasts."""

    damage: tuple[str, ...]
    start_hour: NonNegativeInt = 12
    horizon: int = Field(default=11, ge=1, le=MAX_HORIZON)
    blackout: bool = True


class Blackout(ForecastHazard):
    """Everything is dead at step 0. The numbers of faults and the errors' sizes are assumed."""

    horizon: int = Field(default=12, ge=1, le=MAX_HORIZON)
    crews: NonNegativeInt = 0
    lines: Steps = (1, 3)
    """How many electric branches break. Each is as likely as any other."""
    pipes: Steps = (0, 1)
    loads: Steps = (0, 1)
    faults: dict[str, Fault] = Field(default={})
    """Named scenarios. Each is offered for the cases that have its parts."""

    def sample(self, network: Network, rng: np.random.Generator) -> Scenario:
        case = network.case
        broken = supplies(network)
        fragile = list(compress(network.ids[network.branches], ~network.sheltered))
        for count, names in (
            (self.lines, [name for name in fragile if network.carrier_of(name) == "electricity"]),
            (self.pipes, [name for name in fragile if network.carrier_of(name) == "gas"]),
            (self.loads, [load.id for load in case.loads if load.id in network.asset_index]),
        ):
            shuffled = rng.permutation(len(names))
            broken += [names[i] for i in shuffled[: draw_steps(count, rng)]]
        fault = Fault(damage=tuple(broken), start_hour=int(rng.integers(24)), horizon=self.horizon)
        return self.after(network, fault, self.factors(network, rng))

    def factors(self, network: Network, rng: np.random.Generator) -> dict[str, list[float]]:
        """Each load and source has an error of its own, whatever profile it shares."""
        case = network.case
        spreads = {load.id: self.load_error for load in case.loads}
        renewables = [source for source in case.sources if source.kind in ("wind", "pv")]
        spreads |= {source.id: self.renewable_error for source in renewables}
        return forecast_errors(spreads, self.horizon, rng)

    def named(self, network: Network) -> dict[str, Scenario]:
        faults = self.faults | {"supplies-lost": Fault(damage=tuple(supplies(network)))}
        return {
            name: self.after(network, fault).replace(name=name)
            for name, fault in faults.items()
            if network.asset_index.keys() >= set(fault.damage)
        }

    def after(
        self, network: Network, fault: Fault, factors: dict[str, list[float]] | None = None
    ) -> Scenario:
        """The scenario that follows a fault."""
        hours = [network.repair_hours(network.parts[network.index[name]]) for name in fault.damage]
        return self.scenario(
            horizon=fault.horizon,
            start_hour=fault.start_hour,
            event_start=0,
            event_end=0,
            restore_start=0,
            blackout=fault.blackout,
            damage=[
                {"part": name, "step": 0, "repair_steps": max(round(time), 1)}
                for name, time in zip(fault.damage, hours, strict=True)
            ],
            factors=factors or {},
        )


def supplies(network: Network) -> list[str]:
    """The grid and gas infeeds that can fail."""
    return [
        source.id
        for source in network.case.sources
        if source.kind in ("grid", "gas") and source.id in network.asset_index
    ]


HAZARD = Blackout
