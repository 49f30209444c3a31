"""Infeeds and generators whose files state limits, which their set-points may break."""

import math
from typing import Any, NamedTuple

from iesenv.importers import feeder
from iesenv.importers.draft import Draft, Fields

_PLACEHOLDER = "A limit of 0 is taken for a placeholder, and widened"


class Range(NamedTuple):
    """The least and the most that a file allows. None is not stated."""

    low: float | None
    high: float | None

    @property
    def reach(self) -> float:
        """The larger of the two, in either direction."""
        return max(abs(self.low or 0), abs(self.high or 0))


def add_infeed(draft: Draft, part: str, bus: str, voltage: float, mw: Range, mvar: Range) -> None:
    """Add an infeed that holds its bus at a voltage."""
    node = draft.parts["nodes"][bus]
    low, high = node["voltage_pu"]
    band = (min(low, voltage), max(high, voltage))
    draft.widen(node, "A bus's limits are widened to its infeed's voltage", voltage_pu=band)
    feeder.add_grid(draft, part, bus, voltage, mw.high, mvar.reach)
    source = draft.parts["sources"][part]
    if mw.high == 0:
        draft.widened_from(source, _PLACEHOLDER, capacity_mw=0.0)
    note_ranges(draft, source, mw, mvar)


def add_generator(
    draft: Draft,
    part: str,
    bus: str,
    given: float,
    mw: Range,
    mvar: Range,
    free_mvar: float,
    name: Any = None,
) -> None:
    """Add a generator that controls voltage in the original, where it gives `given` MW.

    `free_mvar` is what it may give or take, unless the file's limits are kept.
    """
    most = given if mw.high is None else max(mw.high, given)
    feeder.add_generator(draft, part, bus, most, free_mvar, given, name)
    source = draft.parts["sources"][part]
    note_output(draft, source, mw)
    note_ranges(draft, source, mw, mvar)


def note_output(draft: Draft, source: Fields, mw: Range) -> None:
    """Record it if a generator has got more capacity than its file allows."""
    if mw.high is not None and source["capacity_mw"] > max(mw.high, 0):
        note = "A generator's limit is widened to what the original has it give"
        draft.widened_from(source, note, capacity_mw=max(mw.high, 0.0))


def note_ranges(draft: Draft, source: Fields, mw: Range, mvar: Range) -> None:
    """Record what is lost, as a source gives from 0 MW up and takes the Mvar that it gives."""
    part = source["id"]
    if mw.low is not None and mw.low > 0:
        draft.dropped.add("Minimum outputs, so a source may give down to 0", part, mw=mw.low)
    if mw.low is not None and mw.low < 0 and source["kind"] != "grid":
        draft.dropped.add("What a generator may consume, so it gives 0 at least", part)
    if mvar.high is None:
        if mvar.low:
            draft.assumed.add("A source with only a lower limit in Mvar may give as many", part)
        return
    if mvar.low != -mvar.high:
        draft.dropped.add("Lower limits in Mvar, so a source may take what it may give", part)
    if source["capacity_mvar"] > max(mvar.high, 0):
        is_unlimited = source["capacity_mvar"] == math.inf and not mvar.reach
        note = "A source's upper limit in Mvar is widened to the size of its lower one"
        stated = max(mvar.high, 0.0)
        draft.widened_from(source, _PLACEHOLDER if is_unlimited else note, capacity_mvar=stated)
