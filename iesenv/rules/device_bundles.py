"""The bundles of optional mechanisms: units, mobile generators, crews by trade, pressures."""

from iesenv.compiled import Bundle
from iesenv.compiled.fields import Floats, FloatTable, Ints, IntTable


class Units(Bundle):
    """The converters that have a `unit`. Each array has one entry for each."""

    #: Its number among all parts, and among the converters.
    parts: Ints
    converter: Ints
    #: MW of throughput: the most, the least while it runs, and the largest rise in an hour.
    capacity: Floats
    minimum: Floats
    ramp: Floats
    #: The hours from a start command until it runs.
    start_hours: Ints
    #: The bus that must be live for it to start, or −1.
    starts_from: Ints
    #: The LP's columns of its throughput, and of the part of that which holds its minimum.
    throughput: Ints
    held: Ints


class Routes(Bundle):
    """The mobile generators. Their hook-ups are numbered generator by generator."""

    #: The part of each generator, and of each hook-up.
    generators: Ints
    hookups: Ints
    #: Where each generator's hook-ups begin, and in a last entry where all end.
    first: Ints
    #: The hours to each hook-up from each other, and in a last row from its generator's depot.
    hours: IntTable


class Roster(Bundle):
    """The crews by trade, and what they mend. It is empty in a case without `crews`."""

    #: By crew: its trade, as an index into `TRADES`, and its speed in km/h.
    trade: Ints
    speed: Floats
    #: By crew: where it is or drives to, in km east and north, and the step from which it is free.
    place: FloatTable
    free_at: Ints
    #: By asset: the trade that mends it, and where it stands, in km east and north.
    needs: Ints
    site: FloatTable


class GasPipes(Bundle):
    """The pipes whose pressures follow Weymouth's law exactly, with `exact_pressures`."""

    #: By pipe: its part, and its two nodes as indices into `pressure`.
    pipes: Ints
    ends: IntTable
    #: By pipe: the LP's columns of its flow and of its compressor's boost, or −1.
    flow: Ints
    boost: Ints
    #: By pipe: the drop in squared pressure for each squared MW.
    resistance: Floats
    #: By node of these pipes: the LP's column of its squared pressure.
    pressure: Ints
