"""A radial topology with evenly loaded lines, by the classic branch-exchange rule of thumb."""

from typing import NamedTuple

import numpy as np

from iesenv.case import Converter
from iesenv.env.core import DisasterEnv


class Tree(NamedTuple):
    """A topology with its estimated flows at peak load."""

    closed: np.ndarray
    #: By branch: MW + j·Mvar from its start to its end, and the share of its rating that is.
    flow: np.ndarray
    loading: np.ndarray
    #: By node: the branch towards the root or -1, the worst loading on the way, and the drop in
    #: squared voltage.
    uplink: np.ndarray
    worst: np.ndarray
    drop: np.ndarray


class Balancer:
    """Adds up loads along each tree. Units run flat out, and a short island sheds evenly."""

    def __init__(self, env: DisasterEnv) -> None:
        network = env.network
        case = env.case
        period = env.period
        self.network = network
        self.topology = env.topology
        self._edges = [
            (b, u, v) for b, u, v, radial in env.topology.edges if radial and not network.carrier[u]
        ]
        flows = (period.column(name)[network.branches] for name in ("flow", "reactive_flow"))
        self._most = [np.where(at >= 0, period.upper[at], np.inf).clip(1e-6) for at in flows]
        kv = np.array([case.nodes[u].base_kv or 1.0 for u in network.ends[:, 0]])
        self._impedance = np.array([complex(b.r_ohm, b.x_ohm) for b in case.branches]) / kv**2
        self._load = np.array([complex(x.peak_mw, x.peak_mvar) for x in case.loads])
        self._units = []
        for part, node, _ in network.injections(("electricity",)):
            unit = network.parts[part]
            if isinstance(unit, Converter):
                mw = unit.capacity_mw * unit.outputs[network.ids[node]]
                output = complex(mw, mw * unit.max_mvar_per_mw)
            else:
                profile = case.profiles.get(getattr(unit, "profile", None) or "", (1,))
                mw = getattr(unit, "capacity_mw", 0) * float(np.mean(profile))
                output = complex(mw, getattr(unit, "capacity_mvar", 0))
            self._units.append((part, node, output * network.loadable[part]))
        self._units.sort(key=lambda unit: -unit[2].real)

    def tree(self, usable: np.ndarray, closed: np.ndarray) -> Tree:
        """The flows in a radial topology. Each island is rooted at its largest unit."""
        network = self.network
        nodes = self.network.nodes.stop
        load, output = np.zeros((2, nodes), dtype=complex)
        np.add.at(load, network.node_of[network.loads], self._load * usable[network.loads])
        units = [(node, power) for part, node, power in self._units if usable[part]]
        for node, power in units:
            output[node] += power
        links: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
        for b, u, v in self._edges:
            if closed[b]:
                links[u].append((b, v))
                links[v].append((b, u))
        uplink = np.full(nodes, -1)
        parent = {}
        order = []
        net = np.zeros(nodes, dtype=complex)
        for root, _ in units:
            if root not in parent:
                parent[root] = root
                island = [root]
                for node in island:
                    for b, other in links[node]:
                        if other not in parent:
                            parent[other] = node
                            uplink[other] = b
                            island.append(other)
                cover = output[island].sum().real / max(load[island].sum().real, 1e-9)
                net[island] = min(cover, 1) * load[island] - output[island]
                order += island[1:]
        flow = np.zeros(len(closed), dtype=complex)
        for node in reversed(order):
            net[parent[node]] += net[node]
            flow[uplink[node]] = net[node] if network.ends[uplink[node], 1] == node else -net[node]
        loading = self._loading(flow, slice(None))
        worst, drop = np.zeros((2, nodes))
        for node in order:
            worst[node] = max(worst[parent[node]], loading[uplink[node]])
            step = 2 * (self._impedance[uplink[node]].conjugate() * net[node]).real
            drop[node] = drop[parent[node]] + step
        return Tree(closed, flow, loading, uplink, worst, drop)

    def _loading(self, flow: np.ndarray, at: slice | np.ndarray) -> np.ndarray:
        return np.maximum(abs(flow.real) / self._most[0][at], abs(flow.imag) / self._most[1][at])  # type: ignore[no-any-return]

    def _strain(self, flow: np.ndarray, at: np.ndarray) -> np.ndarray:
        """Losses, which stand for voltage drop, and the MW above the ratings."""
        over = (self._loading(flow, at) - 0.9).clip(0) * self._most[0][at]
        return (self._impedance[at].real * abs(flow) ** 2 + over).sum(axis=-1)  # type: ignore[no-any-return]

    def balanced(self, usable: np.ndarray) -> tuple[Tree, Tree]:
        """The tree that closing every switch gives, and the one that exchanges lead to."""
        network = self.network
        wanted = np.ones(len(network.ends), dtype=bool)
        first = tree = self.tree(
            usable, self.topology.resolve(usable, wanted).active[network.branches]
        )
        ties = [b for b, _, _ in self._edges if usable[network.branches][b]]
        for _ in range(8):
            moves = [self._exchange(tree, tie) for tie in ties if not tree.closed[tie]]
            gain, tie, opened = max(moves, default=(0.0, 0, 0))
            if gain < 1e-3:
                break
            closed = tree.closed.copy()
            closed[tie] = True
            closed[opened] = False
            tree = self.tree(usable, closed)
        return first, tree

    def _exchange(self, tree: Tree, tie: int) -> tuple[float, int, int]:
        """The gain from closing this tie and opening the best switch of its loop."""
        ends = self.network.ends
        direction = {tie: 1.0}
        for node, sign in zip(ends[tie], (-1.0, 1.0), strict=True):
            while tree.uplink[node] >= 0:
                b = int(tree.uplink[node])
                forward = ends[b, 0] == node
                direction[b] = direction.get(b, 0.0) + (sign if forward else -sign)
                node = ends[b, 1] if forward else ends[b, 0]
        loop = np.array([b for b, sign in direction.items() if sign])
        around = tree.flow[loop] * [direction[b] for b in loop]
        strain = self._strain(around - around[:, None], loop)
        best = int(np.where(self.network.switchable[loop], strain, np.inf).argmin())
        return float(strain[0] - strain[best]), tie, int(loop[best])
