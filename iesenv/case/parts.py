"""The parts that a case is made of. Power is MW and energy MWh for every carrier."""

from typing import Annotated, Literal, get_args

from pydantic import Field, NonNegativeFloat, PositiveFloat

from iesenv.case.limits import Coordinate, Hours, WholeHours
from iesenv.files import Record

Carrier = Literal["electricity", "gas", "heat", "cooling"]
CARRIERS: tuple[Carrier, ...] = get_args(Carrier)
THERMAL = ("heat", "cooling")
SourceKind = Literal["grid", "gas", "generator", "wind", "pv", "heat"]
Trade = Literal["line", "gas", "heat"]
Efficiency = Annotated[float, Field(gt=0, le=1)]


class Candidate(Record):
    """Marks a part whose capacity the planner chooses, up to the capacity it is given."""

    cost_per_unit: NonNegativeFloat
    """Investment per MW of `capacity_mw`, or per MWh of a store's `capacity_mwh`."""
    lifetime_years: PositiveFloat
    sized_with: str | None = None
    """For a branch: the candidate whose rated output it carries, or the store that it charges."""


class Drive(Record):
    """An electric pump or compressor, without which its device stops."""

    bus: str
    mw_per_mw: PositiveFloat
    """Electric power drawn per MW of gas, heat or cooling that the device delivers."""


class Unit(Record):
    """The state of a converter that cannot be switched on at will. Shares are of its capacity."""

    start_hours: WholeHours = 1
    """The hours of start-up before its first output."""
    minimum: float = Field(default=0.0, ge=0, le=1)
    """The share below which it trips."""
    ramp_per_h: float = Field(default=1.0, gt=0, le=1)
    """The share by which its throughput may rise or fall in an hour."""
    black_start: bool = False
    """Can start without outside power."""
    running: bool = True
    """Before step 0."""


class Crew(Record):
    """A repair crew that mends only the parts of its trade, and has to drive there."""

    id: str = Field(min_length=1)
    trade: Trade
    depot: tuple[Coordinate, Coordinate]
    """East and north, in km."""
    speed_kmh: PositiveFloat = 20.0
    """In a straight line."""


class Part(Record):
    """What every part has."""

    id: str = Field(min_length=1)
    """Unique among all parts of the case."""
    position: tuple[Coordinate, Coordinate] | None = None
    """East and north, in km. By default that of the part's nodes."""
    region: str | None = None
    """Weather region. By default that of the part's first node."""
    fragility: str | None = None
    """A name from the case's `fragilities`, a built-in one, or `none`. By default, by kind."""
    repair_hours: Hours | None = None
    """Repair time in normal conditions. By default that of its fragility."""
    hardening_cost: NonNegativeFloat = 1.0
    candidate: Candidate | None = None

    @property
    def terminals(self) -> tuple[str, ...]:
        """The nodes that the part is connected to."""
        return ()


class Node(Part):
    """A bus or a junction. Its failure takes out every part connected to it."""

    carrier: Carrier
    base_kv: PositiveFloat | None = None
    voltage_pu: tuple[PositiveFloat, PositiveFloat] = (0.9, 1.1)
    """Lowest and highest voltage."""
    pressure_bar: tuple[NonNegativeFloat, PositiveFloat] | None = None
    """Lowest and highest absolute gas pressure."""


class Branch(Part):
    """A line, pipe, compressor or lossy feeder between two nodes of one carrier."""

    from_node: str
    to_node: str
    kind: Literal["line", "cable", "transformer", "pipe", "compressor", "feeder", "hookup"]
    """Compressors and feeders carry flow one way only. A feeder has no voltage or pressure law.
    A hook-up leads from a mobile generator's own bus to a bus at which it can be connected."""
    capacity_mw: NonNegativeFloat
    capacity_mvar: NonNegativeFloat | None = None
    """By default equal to `capacity_mw`."""
    switchable: bool = False
    """Has a switch or a valve."""
    normally_open: bool = False
    """A tie."""
    one_way: Literal["forward", "backward"] | None = None
    """Its MW flow only from `from_node`, or only to it."""
    length_km: NonNegativeFloat | None = None
    """By default the distance between its nodes."""
    r_ohm: NonNegativeFloat = 0.0
    """At the `base_kv` of `from_node`."""
    x_ohm: NonNegativeFloat = 0.0
    tap_ratio: PositiveFloat = 1.0
    """Per-unit voltage at `from_node` over that at `to_node`, without load."""
    weymouth: PositiveFloat | None = None
    """C in f·|f| = C·(p_from² − p_to²), in MW²/bar². Without it pressure does not drop."""
    max_ratio: float = Field(default=1.5, ge=1)
    """A compressor's highest ratio of outlet to inlet pressure."""
    diameter_mm: PositiveFloat | None = None
    roughness_mm: PositiveFloat = 0.4
    loss_w_per_mk: NonNegativeFloat = 0.0
    """Heat lost by the supply pipe, and again by the return pipe, per metre and kelvin."""
    efficiency: Efficiency = 1.0
    """The share of a feeder's input that arrives."""

    @property
    def terminals(self) -> tuple[str, ...]:
        return (self.from_node, self.to_node)

    @property
    def ways(self) -> tuple[bool, bool]:
        """Whether it can carry flow forward, and backward."""
        directed = self.kind in ("compressor", "feeder", "hookup")
        return self.one_way != "backward", not (directed or self.one_way == "forward")


class Attached(Part):
    """A part that stands at one node."""

    node: str

    @property
    def terminals(self) -> tuple[str, ...]:
        return (self.node,)


class Load(Attached):
    """A demand. Active and reactive power are shed in proportion."""

    peak_mw: NonNegativeFloat
    peak_mvar: float = 0.0
    profile: str | None = None
    """Scales the peak hour by hour. By default constant."""
    value_per_mwh: PositiveFloat = 1000.0
    """Value of lost load, or the subsidy paid for demand response."""
    value_per_mvarh: NonNegativeFloat = 0.0
    inertia_factor: float = Field(default=1.0, ge=1)
    """Multiplies the cost of energy not served, for a building that recovers slowly."""
    sector: str | None = None
    service: str | None = None
    relight_hours: WholeHours | None = None
    """For a gas area: what a crew needs to relight it once it has lost pressure."""


class Source(Attached):
    """A supply from outside the system. Its output may be anything up to what is available."""

    kind: SourceKind
    capacity_mw: NonNegativeFloat
    capacity_mvar: NonNegativeFloat = 0.0
    """Reactive power that it can give or take freely."""
    mvar_per_mw: float = 0.0
    """Reactive power that comes with each MW, for a fixed power factor."""
    profile: str | None = None
    """Scales the available power hour by hour."""
    forms_island: bool = False
    """Can energise its network alone. Grid and gas sources always can."""
    voltage_pu: PositiveFloat | None = None
    """Holds its bus at this voltage while in service."""
    price_per_mwh: NonNegativeFloat = 0.0
    price_per_mvarh: NonNegativeFloat = 0.0
    """Paid on free reactive power in either direction."""
    price_profile: str | None = None
    """Scales both prices hour by hour."""
    curtailment_per_mwh: NonNegativeFloat = 0.0
    """Penalty on power that the weather offers and the system does not take."""
    drive: Drive | None = None


class Converter(Part):
    """A coupling device: each MW of throughput takes `inputs` and gives `outputs`."""

    kind: str = "converter"
    """A label, such as chp, turbine, boiler, heat_pump, power_to_gas or chiller."""
    inputs: dict[str, PositiveFloat] = Field(min_length=1)
    """MW taken from each node per MW of throughput."""
    outputs: dict[str, PositiveFloat] = Field(min_length=1)
    capacity_mw: NonNegativeFloat
    """Highest throughput."""
    forms_island: bool = False
    """Can energise the network that it feeds."""
    max_mvar_per_mw: NonNegativeFloat = 0.0
    """Reactive power that it can give or take per MW of electric output."""
    price_per_mvarh: NonNegativeFloat = 0.0
    drive: Drive | None = None
    unit: Unit | None = None
    """Gives it a start-up time, a minimum output and ramps."""

    @property
    def terminals(self) -> tuple[str, ...]:
        return (*self.outputs, *self.inputs)


class Storage(Attached):
    """A battery, a tank, the content of pipes, the heat in buildings, or a mobile generator."""

    kind: Literal["battery", "tank", "pipe", "inertia", "line_pack", "building", "mobile"]
    """Pipe content, inertia and a mobile generator's fuel are reserves: they only discharge, and
    only from the event on. Line pack and buildings have no set-point, and refill to capacity."""
    capacity_mwh: NonNegativeFloat
    power_mw: NonNegativeFloat
    initial_mwh: NonNegativeFloat = 0.0
    """Also the level that automatic dispatch refills it to."""
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    self_discharge_per_h: float = Field(default=0.0, ge=0, lt=1)
    forms_island: bool = False
    capacity_mvar: NonNegativeFloat = 0.0
    branch: str | None = None
    """The pipe that holds the content. When it fails, the content is lost."""
    drive: Drive | None = None
    speed_kmh: PositiveFloat = 20.0
    """Of a mobile generator, in a straight line."""

    @property
    def is_reserve(self) -> bool:
        return self.kind in ("pipe", "inertia", "mobile")

    @property
    def has_set_point(self) -> bool:
        return self.kind not in ("line_pack", "building")


def rated_flow(branch: Branch, device: Source | Converter | Storage) -> float | None:
    """The MW that a branch carries away from a device at its rating, or takes in to charge it."""
    if isinstance(device, Converter):
        ratio = device.outputs.get(branch.from_node)
        return None if ratio is None else ratio * device.capacity_mw
    if isinstance(device, Source):
        return device.capacity_mw if device.node == branch.from_node else None
    return device.power_mw if device.node in branch.terminals else None
