"""The data that a compiled step works on. Each mechanism gives the values of its own fields.

A new mechanism declares its fields here, one line each: `Mechanism` says in which class.
Parts and assets are numbered as in `Network`, and columns as in `Period`.
"""

from iesenv.compiled import Bundle
from iesenv.compiled.fields import Bools, Floats, Floats32, Ints, IntTable
from iesenv.rules.device_bundles import GasPipes, Roster, Routes, Units
from iesenv.simplex.bundles import Basis, LinearProgram, Matrix


class ObservationOffsets(Bundle):
    """The first entry of each group in the flat observation. `Observer.names` names all entries."""

    #: The clock, the warning, and the profiles some hours ahead.
    time: int
    warning: int
    forecast: int
    #: By load: its demand. By source: its available power.
    demand: int
    available: int
    #: By `Phase`: whether it is the present one.
    phase: int
    #: The free crews, and then the hardening budget that is left.
    resources: int
    #: By asset: its warned risk, and whether it is hardened or damaged.
    risk: int
    hardened: int
    damaged: int
    #: By asset: its hours of repair left, whether a crew is on it, 1 over its place in the queue.
    repair_hours: int
    in_repair: int
    queue_place: int
    #: By branch: whether it is closed. By node: whether it is live.
    closed: int
    live: int
    #: By store: its share of its capacity. By load: the share of its demand that was served.
    stored: int
    served: int
    #: The gauges: the last dispatch's columns of these families.
    flow: int
    throughput: int
    voltage: int
    pressure: int
    #: By hook-up: whether its generator is sent there. By generator: the hours until it arrives.
    sent_to: int
    arrives_in: int
    #: `Episode.agreed`.
    agreed: int
    #: By unit: whether it runs, and the share of its start-up that is done.
    running: int
    started: int
    #: By crew: the hours until it is free. By asset: the nearest crew's hours of travel to it.
    busy_for: int
    travel_hours: int


class ReportOffsets(Bundle):
    """The first entry in `Episode.report` of each key of a step's `info`."""

    #: The step's cost, and its `Phase`.
    cost: int
    phase: int
    #: By carrier: the MWh demanded, and served.
    demand_mwh: int
    served_mwh: int
    #: By switch: whether it was wanted closed, but stayed open.
    refused_switching: int
    #: By store, and by converter: the MW by which it missed its set-point.
    clipped_storage_mw: int
    clipped_coupling_mw: int
    #: By branch: whether it was wanted hardened, but is not.
    refused_hardening: int
    #: By load: whether it was wanted on, but not served in full.
    dropped: int
    #: By load: the MW that it lost beyond what was agreed.
    unannounced_mw: int


class TopologyArrays(Bundle):
    """A `Topology` for compiled code, with the layout that `resolve_layout` works on."""

    #: Rows of (part, node): the devices that energise their node, and those that need it live.
    formers: IntTable
    followers: IntTable
    #: The same for the grid infeeds of a radial network, and for the inputs of forming converters.
    grids: IntTable
    inputs: IntTable
    #: Rows of (branch, from, to, must stay radial), in the order in which they close.
    edges: IntTable
    #: By branch: its two nodes.
    ends: IntTable
    #: By part, up to the first source: the node that must be live for it to be dispatched.
    node_of: Ints
    #: By node: whether it can be dead.
    tracked: Bools
    #: Whether a branch conducts only if one of its ends was live in the step before.
    stepwise: bool
    #: How many switches may close onto a dead node in a step.
    closings: int
    #: By branch: whether it has a switch.
    switchable: Bools
    #: Room to work in, by node: its parent in a union-find forest of the connected areas.
    root: Ints
    #: By branch: whether it is wanted closed.
    wanted: Bools
    #: By part: whether it can work, and once resolved, whether it is in service.
    active: Bools
    #: By part: whether it is dispatched, as `mark_energised` finds.
    energised: Bools
    #: By node: whether it was live in the step before, and once resolved, whether it is now.
    live: Bools


class Constants(Bundle):
    """What is fixed by the case. All its environments share these, and nothing writes to them."""

    # The hour's LP.
    #: Its rows, for the simplex.
    matrix: Matrix
    #: By column: the part that it belongs to.
    part: Ints
    #: By column: its range while that part is energised, and while it is not. Where the upper
    #: bound varies by the hour, a scenario's tables replace it.
    lower: Floats
    upper: Floats
    off_lower: Floats
    off_upper: Floats
    #: By column: a cost that only breaks ties, where the most valuable load is worth 1.
    preference: Floats
    #: The value of the most valuable load per MWh, by which the LP's costs are divided.
    scale: float
    #: The cost of one hour without any supply at peak, by which rewards are divided.
    cost_scale: float
    #: The MW in the solvers' unit of power. Tolerances are shares of it.
    unit_mw: float

    # Where things lie in actions, observations and reports.
    #: By rule: its first entry in a box action that has all controls.
    box_start: Ints
    #: The first entry of each group in the observation, and of each key in the report.
    seen: ObservationOffsets
    told: ReportOffsets
    #: By gauge of the observation: its column, the value that reads 0, and 1 over its range.
    gauges: Ints
    gauge_zero: Floats
    gauge_gain: Floats

    # Loads.
    #: By load: its part, its column of MW drawn, and its carrier as an index into `CARRIERS`.
    loads: Ints
    draw: Ints
    load_carrier: Ints
    #: Whether a load is served wholly or not at all.
    whole_loads: bool
    #: By load: the cost of each MW that is dropped. Empty without `drop_hours`.
    drop_price: Floats
    #: By load: the further cost of each MWh cut without agreement. Empty without a `notice`.
    surcharge: Floats
    #: By load that needs relighting after a loss of pressure: its asset, and its part.
    relit_asset: Ints
    relit_part: Ints

    # Branches.
    #: The branches that have a switch or a valve, numbered among the branches.
    switches: Ints
    #: By branch: whether it is closed in normal operation.
    normally_closed: Bools
    #: The asset that is the first branch. The other branches follow it in order.
    first_branch_asset: int
    #: The gas pipes with exact pressures.
    gas: GasPipes

    # Stores.
    #: By store: its part.
    stores: Ints
    #: By store: its columns of MW charged and discharged, and of MWh before and after the hour.
    charge: Ints
    discharge: Ints
    stored_before: Ints
    stored: Ints
    #: By store: its rated MW, and 1 over its capacity in MWh.
    store_mw: Floats
    per_capacity: Floats
    #: By store: the MWh up to which automatic dispatch refills it.
    normal_mwh: Floats
    #: By store: the share of its energy that is left after an hour, and of a charge that arrives.
    kept_per_hour: Floats
    charge_efficiency: Floats
    #: By store: whether the operator can give it a set-point.
    has_set_point: Bools
    #: The stores that have one, among the stores and among all parts.
    settable: Ints
    settable_parts: Ints
    #: The mobile generators.
    routes: Routes

    # Converters.
    #: By converter: its part, its column of MW throughput, and its capacity in MW.
    converters: Ints
    throughput: Ints
    converter_mw: Floats
    #: Those that need starting.
    units: Units

    # Repairs.
    #: Pairs of an asset, and a part that is out of service while that asset is damaged.
    needed_asset: Ints
    needing_part: Ints
    #: Whether the case lists crews, which have trades and must travel.
    by_trade: bool


class StepCommand(Bundle):
    """A `Command` for compiled code: an array for each control, and the action it came from."""

    #: The entries of the action as the agent gave them, and then unused room.
    given: Floats
    #: The same, with each rule's entries from its `Constants.box_start` on, and zeros for the rest.
    action: Floats
    #: By branch: whether it is wanted closed.
    switching: Bools
    #: By store: the share of its rated power to discharge, below 0 to charge, or NaN for automatic.
    storage: Floats
    #: By converter: the share of its capacity, or NaN for automatic.
    coupling: Floats
    #: By asset: its priority for the crews.
    repair: Floats
    #: By branch: above 0 to harden it, the highest first.
    hardening: Floats
    #: By load: whether it is wanted on.
    pickup: Bools
    #: By load: the share of its demand to cut.
    rationing: Floats
    #: By hook-up: its generator goes to the highest above 0.
    fleet: Floats
    #: By load: the share that it agrees to give up once the case's notice has run out.
    agreement: Floats


class Episode(Bundle):
    """All that changes in an episode, and the part of its future that the rules need."""

    # Time.
    #: The present step, and its `Phase`.
    t: int
    phase: int
    #: The scenario's steps at which the event starts, has ended, and crews can begin.
    event_start: int
    event_end: int
    restore_start: int
    #: Whether the hazard has yet to choose its damage, which it does at `event_start`.
    adaptive: bool

    # The step under way.
    #: What the operator asks for.
    command: StepCommand
    #: Whether this is a search's own hour, which has no past and gives every store a set-point.
    in_isolation: bool
    #: By part: whether it can work under this command, and whether it is dispatched.
    ready: Bools
    energised: Bools
    #: The switching that is being resolved.
    topology: TopologyArrays
    #: The hour's LP, and the simplex's state.
    lp: LinearProgram
    basis: Basis
    #: Room to work in, by node: its connected piece of gas pipes, and its squared pressure above
    #: that of the piece's first node.
    gas_piece: Ints
    gas_above: Floats

    # The step before.
    #: By column: the dispatch.
    x: Floats
    #: By load: the MW that it demanded, and those that it was served.
    demand: Floats
    served: Floats
    #: By load: the share of its demand that it was served. Empty without `drop_hours`.
    had: Floats
    #: By part: whether it was in service. By node: whether it was live.
    active: Bools
    live: Bools
    #: The numbers of its `info`, laid out as `Constants.told` says.
    report: Floats
    #: The flat observation that was last asked for.
    observation: Floats32
    #: How many steps HiGHS has dispatched.
    steps_by_highs: int

    # Damage and repairs.
    #: By asset: whether it is damaged. By part: whether nothing that it depends on is.
    damaged: Bools
    usable: Bools
    #: The number of crews.
    crews: int
    #: The first `waiting` assets of `queue` have no crew yet. They are in order of failure.
    queue: Ints
    waiting: int
    #: By asset: the step at which it is back if it is under repair, and otherwise 0.
    back_at: Ints
    #: By asset: the steps that its repair takes. The operator knows them from `restore_start` on.
    repair_steps: Ints
    #: Unknown to the operator, by damage of the scenario: its asset, and the step at which that
    #: fails. In the unused entries that follow, the step is −1.
    failing: Ints
    fails_at: Ints
    #: The crews by trade.
    roster: Roster

    # Hardening.
    #: By asset: whether it is hardened.
    hardened: Bools
    #: What is left of the budget, and by branch what hardening takes of it.
    budget_left: float
    price: Floats

    # Stores, units and agreements.
    #: By store: its MWh.
    stored: Floats
    #: By mobile generator: the hook-up that it is at or drives to, or −1, and the step it is there.
    sent_to: Ints
    arrives_at: Ints
    #: By unit: whether it runs, and its hours of start-up so far.
    running: Bools
    warm_hours: Ints
    #: By unit: its MW of throughput in the step before. NaN sets no limit to its ramp.
    last_mw: Floats
    #: Each load's agreed share for this hour, then each load's for the next, and so on.
    agreed: Floats
