"""Voltage angles that a file sets. A case has no place for them."""

from iesenv.importers import feeder
from iesenv.importers.draft import Draft

#: A transformer's vector group shifts by a multiple of so many degrees.
_VECTOR_STEP = 30


def drop_shift(draft: Draft, part: str, degrees: float) -> None:
    """Name a branch's phase shift."""
    feeder.drop_phase_shift(draft, part, degrees)
    if degrees and not degrees % _VECTOR_STEP:
        draft.dropped.add("Phase shifts by multiples of 30°, which matter only in a loop", part)


def drop_infeed_angles(draft: Draft, degrees: dict[str, float]) -> None:
    """Name the infeeds, if their angles differ."""
    if len(set(degrees.values())) > 1:
        draft.dropped.add("The angles of infeeds, which drive flow between joined ones", *degrees)
