"""The data that the compiled estimates work on. The package's docstring defines their terms.

Parts and assets are numbered as in `Network`. Where one array covers loads and sources, the loads
come first. Voltages are squared and per unit.
"""

from iesenv.compiled import Bundle
from iesenv.compiled.fields import Bools, Floats, FloatTable, Ints, IntTable

#: The columns of a table of devices: its part, its node, and the bus that drives it or −1.
PART = 0
NODE = 1
DRIVE = 2


class TreeModel(Bundle):
    """A case's networks, one hour's state of them, and room for the sums along their trees."""

    #: The MW below which a difference counts as none.
    tolerance: float

    # Branches.
    #: By branch: its two nodes.
    ends: IntTable
    #: A link is a branch as seen from one end. By node: its first link. A last entry ends them.
    first_link: Ints
    #: By link: its branch, and the node at the other end.
    link_branch: Ints
    link_node: Ints
    #: By branch: the most MW forwards and backwards, and the most Mvar.
    rating: FloatTable
    var_rating: Floats
    #: By branch: the voltage drop for each MW and for each Mvar, and the rise by its tap.
    resistance: Floats
    reactance: Floats
    tap_rise: Floats
    #: By branch: whether its network must be radial, and whether it carries electricity.
    radial: Bools
    electric_branch: Bools
    #: By branch: whether it is closed normally, whether it may be, and whether the agent decides.
    normally_closed: Bools
    closable: Bools
    switchable: Bools

    # Nodes.
    #: By node: whether it is a bus, and its lowest voltage.
    electric: Bools
    lowest_voltage: Floats
    #: The number of buses, and whether the case's power flow has voltages.
    buses: int
    has_voltage: bool
    #: The candidates for roots, best first: the node, and the unit there that forms islands or −1.
    root_node: Ints
    root_unit: Ints
    #: By candidate: whether its unit is a grid infeed. For those with a unit: its voltage.
    root_is_grid: Bools
    root_voltage: Floats
    #: So many of the first candidates are buses.
    electric_roots: int

    # Loads.
    #: The part that is the first load.
    first_load: int
    #: By load: its node, its class, its Mvar for each MW, and the MW that it loses while served.
    load_node: Ints
    load_class: Ints
    load_var_per_mw: Floats
    standing_loss: Floats
    #: Whether some load is an asset that can be damaged.
    loads_can_fail: bool
    #: The Mvar for each MW of all electric loads together.
    mean_var_per_mw: float
    #: The number of classes. By class: its value per MWh, and what that adds to the class below.
    classes: int
    value: Floats
    value_step: Floats

    # Devices. Their tables have the columns `PART`, `NODE` and `DRIVE`.
    #: By source: its row, the share of its offer that can be used, and its Mvar fixed and per MW.
    sources: IntTable
    source_share: Floats
    source_var: Floats
    source_var_per_mw: Floats
    #: By store: its row, and its Mvar.
    stores: IntTable
    store_var: Floats
    #: By converter, those that make power first: its row, its most MW, and its Mvar per MW.
    converters: IntTable
    converter_mw: Floats
    converter_var_per_mw: Floats
    makes_power: Bools
    #: By converter: its first port. A last entry ends them.
    first_port: Ints
    #: By port: its node, and the MW that it gives for each MW of throughput, below 0 at an input.
    port_node: Ints
    port_ratio: Floats
    #: By converter and level served: the level of the loads that come before it at its inputs.
    yields_to: IntTable
    #: And the level of the loads for which it is worth a store's energy, or `LEVELS` for none.
    worth_it_from: IntTable

    # The hour that is estimated.
    #: By part: whether it can work.
    usable: Bools
    #: MW: that each load demands, that each source offers, and that each store gives.
    demand: Floats
    offer: Floats
    store_rate: Floats
    #: The piece whose store is being rationed, or −1.
    rationed_piece: int
    #: By branch: whether it is closed and usable, and whether the forest takes it before others.
    conducts: Bools
    preferred: Bools

    # Its spanning forest.
    #: The nodes, with each parent before its children.
    order: Ints
    #: By node: its piece, its parent and the branch to it (−1 at a root), and its depth.
    piece: Ints
    parent: Ints
    uplink: Ints
    depth: Ints
    #: By node, of its uplink: the most MW towards the node and away from it, and the most Mvar.
    most_in: Floats
    most_out: Floats
    most_var: Floats
    #: By node, of its uplink: `resistance`, `reactance` and `tap_rise` towards the node.
    uplink_resistance: Floats
    uplink_reactance: Floats
    uplink_rise: Floats
    #: By piece: whether it can be energised, whether a device feeds it, and its root's voltage.
    live: Bools
    fed: Bools
    piece_voltage: Floats
    #: The links that wait until no preferred one is left, and the node at which each was found.
    deferred_link: Ints
    deferred_node: Ints

    # Demand and supply.
    #: By level and node: the MW and the Mvar that loads demand. By level and piece: those MW.
    need: FloatTable
    var_need: FloatTable
    piece_need: FloatTable
    #: By node: the MW of the loads that are too reactive for a converter alone to carry.
    reactive_load: Floats
    #: By node: the MW of its sources, and the Mvar of its sources and stores. By piece: those MW.
    offered: Floats
    var_offered: Floats
    piece_offered: Floats
    #: By piece: the most MW that its loads and converters can take.
    piece_room: Floats
    #: By level and node: the MW that all devices give and take, and the Mvar that they give.
    give: FloatTable
    take: FloatTable
    var_give: FloatTable
    #: While converters are set. By piece: the MW left over, and the further MW that it can take.
    spare: Floats
    room: Floats
    #: By converter: its MW so far.
    throughput: Floats

    # Sums over the subtree of each node, for one level.
    #: The MW and Mvar that it draws through its uplink, and those that it consumes.
    net_mw: Floats
    net_var: Floats
    gross_mw: Floats
    gross_var: Floats
    #: By bus: its voltage, how far that is too low, and its rise for each MW that is shed there.
    voltage: Floats
    undervoltage: Floats
    sensitivity: Floats
    #: By bus: the MW that its subtree sheds to keep up the voltage.
    voltage_shed: Floats
    #: By piece: the MW unserved.
    short: Floats
    #: What lines cause of the last result: MW after `shed`, and money after `lost_value`.
    congested: float


class Outages(Bundle):
    """A set of assets that are out, the average hour, and a cache of what such hours cost.

    The cache uses Zobrist hashing: each thing that an hour rests on has a random key, and the
    hour's key is the XOR of those that apply. An entry depends on nothing but its key.
    """

    #: By asset: whether it is out.
    out: Bools
    #: By part: whether it is a hook-up without its generator.
    absent: Bools
    #: By asset: its first entry in `dependants`, the parts that need it. A last entry ends them.
    first_dependant: Ints
    dependants: Ints

    #: By load and source: its mean MW, the MW that a forecast of 1 stands for, and its profile.
    mean_mw: Floats
    peak_mw: Floats
    profile: Ints
    #: The number of profiles, which in `profile` stands for none.
    profiles: int
    #: By load and source: the share of its MW that a lasting cut leaves.
    share_left: Floats

    #: Random keys: by asset, by part, by store and rung of its rate, by forecast, and by variant.
    asset_key: Ints
    part_key: Ints
    store_key: IntTable
    forecast_key: Ints
    variant_key: Ints
    #: The key of `absent` and `share_left`, and that of the whole hour.
    base_key: int
    key: int
    #: By slot: a key, and that hour's cost.
    cost_keys: Ints
    costs: Floats
    #: By slot: a key, and in that hour each store's MW at each level.
    rate_keys: Ints
    rates: FloatTable


class Jobs(Bundle):
    """The repairs and the crews of one trade. Times are hours from now."""

    #: The number of crews, and of those that could start a job now.
    crews: int
    free: int
    #: The first `busy` assets of `under_way` have a crew.
    under_way: Ints
    busy: int
    #: The first `waiting` assets of `order` have none. `trial` is room for another order of them.
    order: Ints
    waiting: int
    trial: Ints
    #: Until crews can start, until they are done, and until the episode ends.
    delay: float
    work_hours: float
    hours_left: float
    #: By asset: the hours of work left, and when its repair starts in the order last priced.
    hours: Floats
    start: Floats
    #: By crew, while an order is priced: the asset that it is on or −1, and when it is free.
    crew_job: Ints
    free_at: Floats


class Stores(Bundle):
    """Each store's limits, and its energy now."""

    #: MWh.
    capacity: Floats
    stored: Floats
    #: MW: its rating, and the most that it can charge and discharge.
    power: Floats
    most_in: Floats
    most_out: Floats
    #: The share of the energy that arrives, each way.
    charge_efficiency: Floats
    discharge_efficiency: Floats
    #: Whether the operator can give it a set-point.
    has_set_point: Bools
    #: The stores in order of falling capacity.
    largest_first: Ints


class Equipment(Bundle):
    """A case's units that need starting, mobile generators, crews by trade and firm sources."""

    #: By unit: its part, and the bus that must be live for it to start or −1.
    unit_part: Ints
    unit_starts_from: Ints
    #: By unit, in MW: its least throughput while it runs, and its largest change in an hour.
    unit_minimum: Floats
    unit_ramp: Floats
    #: By mobile generator: its part, and its first hook-up. A last entry ends the hook-ups.
    generators: Ints
    first_hookup: Ints
    #: By hook-up: its part, and its generator.
    hookups: Ints
    hookup_owner: Ints
    #: Whether the case lists crews. Otherwise all jobs and crews are of trade 0.
    by_trade: bool
    #: By asset: the trade that mends it. By trade: the number of crews.
    trade_needed: Ints
    trade_crews: Ints
    #: The sources without a profile whose cuts are taken to last, numbered after the loads.
    firm_sources: Ints


class Layout(Bundle):
    """The first entry in the flat observation of each group that the estimates read."""

    #: The clock, the warning and the operator's means.
    time: int
    warning: int
    phase: int
    resources: int
    #: Demand and supply. These three follow one another.
    forecast: int
    demand: int
    available: int
    #: The networks.
    stored: int
    closed: int
    live: int
    #: The assets.
    damaged: int
    in_repair: int
    repair_hours: int
    travel_hours: int
    queue_place: int
    #: Converters and mobile generators.
    running: int
    started: int
    throughput: int
    sent_to: int
    arrives_in: int


class Workspace(Bundle):
    """All that one advisor works on."""

    #: The bundles above.
    model: TreeModel
    outages: Outages
    jobs: Jobs
    stores: Stores
    equipment: Equipment
    layout: Layout
    #: By load and source: the MW that an observation of 1 stands for.
    full_scale: Floats
    #: By asset: the hours that its repair takes in normal times.
    usual_hours: Floats
    #: The hazard's number of crews, and the most hours for which its damage is taken to go on.
    crews: int
    longest_event: float
    #: By converter, in the case's order: its rated MW.
    rated_mw: Floats
    #: Whether the agent can switch a radial power network, and room for the switches of a loop.
    can_exchange: bool
    loop: Ints


class Tuning(Bundle):
    """The constants of the plan for a shortage. `shortage_plan.TUNED` gives their values."""

    #: A shortage is taken to last so many hours beyond the forecast's end.
    margin_h: float
    #: While a pipe or compressor is out, its network plans for only this share of those hours.
    mending: float
    #: A piece stays cut off from the grid for this share of the crews' hours of work.
    island_factor: float
    #: There, a unit's reactive power is worth this share of its capacity, valued at the top load.
    support: float
    #: A unit is stopped or started only for so much, in the same terms.
    reluctance: float
    #: The share of the cold's forecast effect that is reckoned with.
    caution: float
    #: Batteries and tanks are told to take so many times a surplus.
    charging: float
    #: Batteries, and tanks, give this share of a deficit ahead of the other stores.
    spending_power: float
    spending_fuel: float
    #: A generator is moved only for so many times the value of its fuel.
    moving: float


class Shortage(Bundle):
    """The plan for a shortage. Its converters are in the order of `TreeModel`."""

    #: Its constants.
    tuned: Tuning
    #: By load and source: the share by which a severity of 1 changes it. And whether any changes.
    change: Floats
    warns_of_shortage: bool
    #: The parts that are the first converter and the first store.
    first_converter: int
    first_store: int
    #: By load: whether it needs relighting after a loss of pressure.
    needs_relighting: Bools
    #: By converter: its unit or −1, and its planned MW.
    unit: Ints
    throughput: Floats
    #: By piece: the hours of its shortage, and whether it is a power island without the grid.
    hours: Floats
    islanded: Bools
    #: By piece: the MW that it has for its loads, and the part of that from converters.
    supply: Floats
    converted: Floats
    #: In the plan's average hour: each store's MW, each load's share, and the nodes that are short.
    store_rate: Floats
    load_share: Floats
    planned_short: Bools
    #: By piece, in the present hour: whether it has such a node, and the MW of its loads' shares.
    is_short: Bools
    wanted: Floats
    #: By piece, in the present hour: the most MW that its stores can give and take.
    most_out: Floats
    most_in: Floats
