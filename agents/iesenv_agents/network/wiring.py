"""What a graph observation says about its case and its action: the same in every step."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse

from iesenv.env.actions import CONTROLS
from iesenv.env.graph import READINGS
from iesenv.errors import InputError
from iesenv.memo import Memo

#: How a control's entries are filled. "numbers" and "each" have numbers or one choice for each
#: part, "levels" is that for the guided stores, "one" is a single choice, "picks" name several
#: of the same candidates, and "places" are each generator's hook-ups.
Kind = Literal["numbers", "each", "levels", "one", "picks", "places"]
#: The kinds of the guided view's controls, where they do not change a plan.
_GUIDED_KINDS: dict[str, Kind] = {"storage": "levels", "switching": "one", "hardening": "picks"}


class ActionHead(NamedTuple):
    """One control's entries of the action."""

    control: str
    kind: Kind
    entries: slice
    #: The part that each row of scores is for. Empty where the shortlist tells.
    parts: np.ndarray
    #: How many choices each entry has, and the numbers or choices that a new network prefers.
    choices: int
    passive: np.ndarray
    #: The weights that score it. They have the control's name, but where choices change a plan.
    weights: str

    @property
    def size(self) -> int:
        """How many entries it has."""
        return int(self.entries.stop - self.entries.start)


class Wiring:
    """The links as matrices, and the action as heads."""

    def __init__(self, observation: Mapping[str, np.ndarray]) -> None:
        is_node = observation["parts"][:, READINGS.index("nodes")]
        is_branch = observation["parts"][:, READINGS.index("branches")]
        if not (np.isin(is_node, (0, 1)).all() and is_node.any()):
            raise InputError(
                "observations: have been rescaled, which breaks the graph's links. Use "
                "VecNormalize with norm_obs=False: the features are scaled already."
            )
        # These columns are float16, whose sums are exact only up to 2,048.
        count = len(is_node)
        nodes = int(np.count_nonzero(is_node))
        branches = int(np.count_nonzero(is_branch))
        part, node = observation.get("links", np.zeros((0, 2))).astype(np.intp).T
        self.nodes = nodes
        self.branches = slice(nodes, nodes + branches)
        #: The first and the last node of each part.
        self.ends = np.tile(np.arange(count), (2, 1))
        self.ends[0, part[::-1]] = node[::-1]
        self.ends[1, part] = node
        #: Sums, for each node, itself and the parts that are linked to it.
        each_node = np.arange(nodes)
        self.gather = _ones(np.append(node, each_node), np.append(part, each_node), (nodes, count))
        #: For each branch the sum of its two nodes, and for each node the sum of its branches.
        of_branch = is_branch[part] > 0
        self.across = _ones(part[of_branch] - nodes, node[of_branch], (branches, nodes))
        self.around = sparse.csr_array(self.across.T)
        self.heads = list(_heads(observation, np.arange(count)[self.branches]))
        self.size = len(observation["entries"])


def _ones(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows), dtype=np.float32), (rows, columns)), shape)


def _heads(observation: Mapping[str, np.ndarray], branches: np.ndarray) -> Iterator[ActionHead]:
    """One head for each run of the action's entries that belong to the same control."""
    start = 0
    table = observation["entries"].astype(np.intp).tolist()
    for number, group in groupby(table, lambda row: row[0]):
        rows = np.array(list(group))
        entries = slice(start, start + len(rows))
        yield _head(CONTROLS[number], entries, rows, observation, branches)
        start = entries.stop


def _head(
    control: str,
    entries: slice,
    rows: np.ndarray,
    observation: Mapping[str, np.ndarray],
    branches: np.ndarray,
) -> ActionHead:
    """The head of one control. `rows` describe its entries, in the columns of `graph.ENTRY`."""
    _, parts, choices, passive, guided = rows.T
    is_guided = guided[0]
    kind: Kind = "each"
    # An agreement is a cut too, so the same weights score it.
    weights = "rationing" if control == "agreement" else control
    if not choices[0]:
        kind = "numbers"
        parts = np.array(list(dict.fromkeys(parts.tolist())))
    elif control == "repair":
        kind = "picks"
        parts = parts[:0] if is_guided else observation["assets"].astype(np.intp)
    elif control == "fleet":
        kind = "places"
        parts = observation["hookups"].astype(np.intp)
    elif is_guided and (control == "coupling" or passive.any()):
        weights = f"planned_{weights}"
    elif is_guided:
        kind = _GUIDED_KINDS[control]
        if kind == "picks":
            parts = branches
    return ActionHead(
        control, kind, entries, parts, int(choices[0]), passive.astype(np.float32), weights
    )


_known = Memo[Wiring](64)


def wiring_of(observations: Mapping[str, Any]) -> Wiring:
    """The wiring of a batch of graph observations, which must all be of one case."""
    observation = {name: np.asarray(array[0]) for name, array in observations.items()}
    fixed = [
        observation[name].astype(np.int32).tobytes()
        for name in ("links", "assets", "entries", "hookups")
        if name in observation
    ]
    return _known.get((observation["parts"].shape, *fixed), lambda: Wiring(observation))
