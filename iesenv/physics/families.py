"""One line on each family of the physics' variables and constraints. The Pyomo model carries it."""

VARIABLES = {
    "flow": "MW in a branch, positive from its start to its end",
    "draw": "MW that a load takes, with its share of the standing losses",
    "output": "MW that a source gives",
    "throughput": "MW through a converter, of which each input and output is a fixed ratio",
    "held": "MW of a unit's throughput that count towards its minimum output",
    "charge": "MW into a store",
    "discharge": "MW out of a store",
    "stored_before": "MWh in a store when the hour begins",
    "stored": "MWh in a store when the hour ends",
    "spill": "MWh of line pack that a failed pipe loses",
    "reactive": "Mvar that a device gives",
    "reactive_bought": "Mvar of either sign that a device is paid for",
    "reactive_flow": "Mvar in a line, positive from its start to its end",
    "voltage": "Squared voltage of a bus, per unit",
    "voltage_release": "Slack that lifts the voltage law of a line or a source that is inactive",
    "angle": "Voltage angle of a bus, in radians",
    "angle_release": "Slack that lifts the DC flow law of a line that is inactive",
    "pressure": "Squared pressure of a gas node, in bar squared",
    "boost": "Squared pressure that a compressor adds",
    "pressure_release": "Slack that lifts Weymouth's law for a pipe that is inactive",
    "segment_fill": "Share of one segment of a pipe's Weymouth curve that its flow covers",
    "segment_full": "Whether a pipe's flow covers the whole of one segment",
    "vent": "MW of surplus heat or cooling that are vented at a node",
}
CONSTRAINTS = {
    "balance": "The MW that flow into a node sum to zero",
    "reactive_balance": "The Mvar that flow into a bus sum to zero",
    "held_throughput": "No more counts towards a unit's minimum output than its throughput",
    "capability": "A converter's Mvar, of either sign, stay within a share of its electric output",
    "reactive_size": "A device is paid for at least its Mvar, of either sign",
    "storage_balance": "A store's level changes by its charge, its discharge and its losses",
    "voltage_law": "LinDistFlow's voltage drop along a closed line, or a source's set-point",
    "angle_law": "DC flow: the angle across a closed line is proportional to its flow",
    "weymouth": "Weymouth's law: the squared pressure falls along a pipe with its squared flow",
    "compression": "A compressor raises the pressure by its largest ratio at most",
    "segment_order": "A segment of the Weymouth curve fills only once the one before it is full",
    "segment_flow": "A pipe's flow is the sum of what it covers of each segment",
}
LOWER_LIMIT = "The lower limit on {family} follows whether its part is active"
UPPER_LIMIT = "The upper limit on {family} follows whether its part is active"
