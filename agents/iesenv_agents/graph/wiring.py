"""What a graph observation says about its case and its action: the same in every step."""

from collections.abc import Mapping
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


class Wiring:
    """The links as matrices, and the action as heads."""

    def __init__(self, first: Mapping[str, np.ndarray]) -> None:
        is_node, is_branch = (first["parts"][:, READINGS.index(k)] for k in ("nodes", "branches"))
        if not (np.isin(is_node, (0, 1)).all() and is_node.any()):
            raise InputError(
                "observations: have been rescaled, which breaks the graph's links. Use "
                "VecNormalize with norm_obs=False: the features are scaled already."
            )
        # These columns are float16, whose sums are exact only up to 2,048.
        count = len(is_node)
        nodes = int(np.count_nonzero(is_node))
        branches = int(np.count_nonzero(is_branch))
        part, node = first.get("links", np.zeros((0, 2))).astype(np.intp).T
        self.nodes = nodes
        self.branches = slice(nodes, nodes + branches)
        #: The first and the last node of each part.
        self.ends = np.tile(np.arange(count), (2, 1))
        self.ends[0, part[::-1]] = node[::-1]
        self.ends[1, part] = node
        #: Sums, for each node, itself and the parts that are linked to it.
        every = np.arange(nodes)
        self.gather = _ones(np.append(node, every), np.append(part, every), (nodes, count))
        #: For each branch the sum of its two nodes, and for each node the sum of its branches.
        on = is_branch[part] > 0
        self.across = _ones(part[on] - nodes, node[on], (branches, nodes))
        self.around = sparse.csr_array(self.across.T)
        self.heads = list(_heads(first, np.arange(count)[self.branches]))
        self.size = len(first["entries"])


def _ones(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows), dtype=np.float32), (rows, columns)), shape)


def _heads(first: Mapping[str, np.ndarray], branches: np.ndarray) -> Any:
    start = 0
    for number, rows in groupby(first["entries"].astype(np.intp).tolist(), lambda row: row[0]):
        _, parts, (choices, *_), passive, (guided, *_) = np.array(list(rows)).T
        control, entries = CONTROLS[number], slice(start, start := start + len(parts))
        kind: Kind = "each"
        # An agreement is a cut too, so the same weights score it.
        weights = "rationing" if control == "agreement" else control
        if not choices:
            kind = "numbers"
            parts = np.array(list(dict.fromkeys(parts.tolist())))
        elif control == "repair":
            kind = "picks"
            parts = parts[:0] if guided else first["assets"].astype(np.intp)
        elif control == "fleet":
            kind = "places"
            parts = first["hookups"].astype(np.intp)
        elif guided and (control == "coupling" or passive.any()):
            weights = f"planned_{weights}"
        elif guided:
            kind = {"storage": "levels", "switching": "one", "hardening": "picks"}[control]  # type: ignore[assignment]
            parts = branches if kind == "picks" else parts
        yield ActionHead(
            control, kind, entries, parts, int(choices), passive.astype(np.float32), weights
        )


_known = Memo[Wiring](64)


def wiring_of(observations: Mapping[str, Any]) -> Wiring:
    """The wiring of a batch of graph observations, which must all be of one case."""
    first = {name: np.asarray(array[0]) for name, array in observations.items()}
    fixed = [
        first[name].astype(np.int32).tobytes()
        for name in ("links", "assets", "entries", "hookups")
        if name in first
    ]
    return _known.get((first["parts"].shape, *fixed), lambda: Wiring(first))
