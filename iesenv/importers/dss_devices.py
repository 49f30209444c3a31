"""The elements of a solved OpenDSS circuit that stand at one bus, as plain data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from iesenv.importers.dss_element import PHASES, ROOT_3, Element
from iesenv.importers.dss_engine import Engine

DEVICES = (
    *("vsource", "load", "capacitor", "reactor", "generator", "pvsystem", "storage"),
    *("isource", "indmach012", "fault"),
)
#: A rating within this share of its bus's base is that base rounded, as 2.4 kV is for 4.16 / √3.
_ROUNDING = 0.005
#: Losses below this share of a shunt's power are floating-point noise.
_NOISE = 1e-9


@dataclass
class Device:
    """One of no subclass is out of service, or has no place in a case."""

    id: str
    name: str
    bus: str
    in_service: bool
    #: The MVA that it draws in the solution.
    solved: complex


@dataclass
class Infeed(Device):
    set_pu: float


@dataclass
class Load(Device):
    #: The MVA at its rated voltage, after multipliers, growth and allocation.
    nominal: complex


@dataclass
class Shunt(Device):
    """A capacitor or a reactor."""

    #: The MVA that it draws at 1 kV between phases, with all its steps and with those that are on.
    whole: complex
    switched_on: complex
    #: Its rated Mvar, positive if it draws them.
    rated_mvar: float

    def mva_at(self, base_kv: float) -> complex:
        mva = self.whole * base_kv**2
        if abs(mva.imag - self.rated_mvar) < 2 * _ROUNDING * abs(self.rated_mvar):
            return complex(mva.real, self.rated_mvar)
        return mva


@dataclass
class Generator(Device):
    mw: float
    most_mvar: float
    #: The MW that it is set to give.
    set_mw: float


@dataclass
class Photovoltaic(Device):
    #: After irradiance, temperature, efficiency and the inverter's limits.
    mw: float


@dataclass
class Store(Device):
    full_mwh: float
    held_mwh: float
    reserve_mwh: float
    mw: float
    charge_efficiency: float
    discharge_efficiency: float


def read_device(engine: Engine, element: Element, is_open: bool) -> Device:
    common: dict[str, Any] = {
        "id": element.id,
        "name": element.name,
        "bus": element.buses[0],
        "in_service": not is_open,
        "solved": 0j if is_open else element.drawn_mva(),
    }
    if is_open:
        return Device(**common)
    solution = engine.circuit.Solution
    match element.kind:
        case "vsource" if len(set(element.buses)) > 1:
            return Device(**common)
        case "vsource":
            return Infeed(**common, set_pu=element.number("pu"))
        case "load":
            nominal = _nominal_mva(element, solution.Frequency)
            return Load(**common, nominal=nominal)
        case "capacitor" | "reactor":
            return _shunt(element, common)
        case "generator":
            mw = element.number("kw") / 1000
            kvar = max(abs(element.number(key)) for key in ("maxkvar", "minkvar", "kvar"))
            multiplier = 1 if element.text("status") == "fixed" else solution.GenMult
            return Generator(**common, mw=mw, most_mvar=kvar / 1000, set_mw=mw * multiplier)
        case "pvsystem":
            engine.circuit.PVSystems.Name = element.name
            return Photovoltaic(**common, mw=engine.circuit.PVSystems.kW / 1000)
        case "storage":
            return _store(element, common)
    return Device(**common)


def _nominal_mva(load: Element, frequency: float) -> complex:
    """From the admittance that OpenDSS gives each phase: its power over its rated voltage²."""
    is_delta = load.text("conn") == "delta"
    siemens = -load.admittance()[0, 1 if is_delta else -1]
    kv = load.number("kv")
    if not is_delta and load.phases in (2, 3):
        kv /= ROOT_3
    susceptance = siemens.imag * frequency / load.number("basefreq")
    return complex(siemens.real, -susceptance) * kv**2 * load.phases


def _shunt(element: Element, common: dict[str, Any]) -> Shunt:
    sign = 1 if element.kind == "reactor" else -1
    rated_mvar = sign * sum(element.numbers("kvar")) / 1000
    mva = mva_at_1_kv(element)
    return Shunt(**common, whole=mva, switched_on=mva, rated_mvar=rated_mvar)


def mva_at_1_kv(element: Element) -> complex:
    """What a shunt draws from balanced phases, with every neutral at the earth's potential."""
    nodes = element.nodes().ravel()
    kv = np.isin(nodes, PHASES) * np.exp(-2j * np.pi / 3 * nodes) / ROOT_3
    mva = complex(kv @ np.conj(element.admittance() @ kv))
    return mva if abs(mva.real) > _NOISE * abs(mva) else complex(0, mva.imag)


def _store(element: Element, common: dict[str, Any]) -> Store:
    full_mwh = element.number("kwhrated") / 1000
    return Store(
        **common,
        full_mwh=full_mwh,
        held_mwh=element.number("kwhstored") / 1000,
        reserve_mwh=full_mwh * element.number("%reserve") / 100,
        mw=element.number("kwrated") / 1000,
        charge_efficiency=element.number("%effcharge") / 100,
        discharge_efficiency=element.number("%effdischarge") / 100,
    )
