"""AC power flow by pandapower, for the grid and for every island."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from iesenv.case import Case
from iesenv.errors import require
from iesenv.physics.audit.findings import NOISE, Findings
from iesenv.physics.audit.islands import Injection, Island, report_failure, solve_together

#: The reactance, in per unit of 1 MVA, that stands in for a line without impedance.
_SHORT = 1e-6
#: MW + j·Mvar to add at some buses.
Shares = list[tuple[str, complex]]


@dataclass(frozen=True)
class Flow:
    voltage_pu: dict[str, float]
    #: MW + j·Mvar that enter each branch, at its start and at its end.
    entering: dict[str, tuple[complex, complex]]
    #: What the forming devices give beyond their output in the linear solution: the losses.
    extra: complex


def check_power(case: Case, islands: list[Island], findings: Findings) -> None:
    """Compare voltages and flows with AC flow, and check voltage limits and ratings.

    Every device keeps its P and Q, but for its share of the losses. The slack holds its voltage.
    """
    formed = []
    for island in islands:
        if not island.is_formed:
            report_failure("no_source", island, findings)
        elif _has_impedances(island):
            formed.append(island)
        else:
            _check_lines(island, _linear_flows(island), False, findings)
    reactive = case.power_flow == "lindistflow"
    for island, flow in solve_together(formed, partial(solve_shared, reactive), findings):
        step = island.step
        slack = slack_of(island)
        level = _held_voltage(island, slack) ** 2
        errors = {}
        for bus in island.nodes:
            exact = flow.voltage_pu[bus.id]
            errors[bus.id] = exact - math.sqrt(island.state.get("voltage", bus.id, level))
            findings.within("voltage", step, bus.id, exact, bus.voltage_pu, rel=False)
        findings.note_worst("voltage_error_pu", step, errors)
        findings.note_worst(
            "voltage_deviation_pu", step, {n: v - 1 for n, v in flow.voltage_pu.items()}
        )
        findings.note("line_losses_mw", step, slack.part, flow.extra.real)
        errors = {
            name: start.real - island.state.get("flow", name)
            for name, (start, _) in flow.entering.items()
        }
        findings.note_worst("line_flow_error_mw", step, errors)
        _check_lines(island, flow.entering, reactive, findings)
        _check_generators(island, flow.extra, reactive, findings)


def slack_of(island: Island) -> Injection:
    """The source with a voltage set-point, or else the forming device with the most to spare.

    A converter that stands still may lack its fuel, so it comes last.
    """

    def rank(x: Injection) -> tuple[bool, bool, float]:
        return x.voltage_pu is not None, not _is_idle(x), x.most_mw - x.mw

    return max((x for x in island.injections if x.forms_island), key=rank)


def solve_shared(reactive: bool, islands: list[Island]) -> list[Flow] | None:
    """AC flow in which the forming devices that run share each island's losses.

    A first flow, with all of them on the slack, tells how large the losses are.
    """
    flows = solve_ac(reactive, islands)
    if flows is None:
        return None
    shares = [_loss_shares(island, flow.extra) for island, flow in zip(islands, flows, strict=True)]
    shared = [i for i, others in enumerate(shares) if others]
    again = solve_ac(reactive, [islands[i] for i in shared], [shares[i] for i in shared])
    if again is None:
        return None
    for i, flow in zip(shared, again, strict=True):
        flows[i] = replace(flow, extra=flow.extra + sum(power for _, power in shares[i]))
    return flows


def _loss_shares(island: Island, losses: complex) -> Shares:
    """What each device but the slack adds, by its spare power. A held voltage takes it all."""
    slack = slack_of(island)
    units = _running(island)
    if slack.voltage_pu:
        return []
    spare = np.array([max(x.most_mw - max(x.mw, 0), 0) + NOISE for x in units])
    parts = spare / spare.sum()
    return [(x.node, losses * part) for x, part in zip(units, parts, strict=True) if x is not slack]


def _running(island: Island) -> list[Injection]:
    slack = slack_of(island)
    return [x for x in island.injections if x is slack or (x.forms_island and not _is_idle(x))]


def solve_ac(
    reactive: bool, islands: list[Island], shares: Sequence[Shares] = ()
) -> list[Flow] | None:
    """Newton-Raphson on all islands at once, in per unit of 1 MVA and each bus's own voltage."""
    if not islands:
        return []
    pp = require("pandapower", "audit")
    buses: dict[tuple[int, str], int] = {}
    lines: list[tuple[int, int, complex, float]] = []
    transformers: list[tuple[int, int, complex, float]] = []
    slacks = []
    regulated = []
    fixed = []
    for i, island in enumerate(islands):
        for node in island.nodes:
            buses[i, node.id] = len(buses)
        base_kv = {node.id: node.base_kv or 1.0 for node in island.nodes}
        for branch in island.branches:
            impedance = complex(branch.r_ohm, branch.x_ohm) / base_kv[branch.from_node] ** 2
            first, second = (buses[i, name] for name in branch.terminals)
            row = (first, second, impedance or _SHORT * 1j, branch.tap_ratio)
            (lines if branch.tap_ratio == 1 else transformers).append(row)
        slack = slack_of(island)
        slacks.append((buses[i, slack.node], _held_voltage(island, slack)))
        fixed += [(buses[i, n], s.real, s.imag) for n, s in (shares[i] if shares else ())]
        held = {slack.node}
        for x in island.injections:
            fixed.append((buses[i, x.node], x.mw, x.mvar))
            # A model without reactive power leaves it to the sources that hold a voltage.
            if x.voltage_pu and not reactive and x.node not in held:
                regulated.append((buses[i, x.node], x.voltage_pu))
                held.add(x.node)

    net = pp.create_empty_network(sn_mva=1.0, add_stdtypes=False)
    pp.create_buses(net, len(buses), vn_kv=1.0)
    at, mw, mvar = zip(*fixed, strict=True)
    pp.create_sgens(net, at, p_mw=mw, q_mvar=mvar)
    at, voltage = zip(*slacks, *regulated, strict=True)
    pp.create_gens(net, at, p_mw=0.0, vm_pu=voltage, slack=np.arange(len(at)) < len(slacks))
    if lines:
        start, end, z, _ = map(np.array, zip(*lines, strict=True))
        pp.create_lines_from_parameters(net, start, end, 1.0, z.real, z.imag, 0.0, max_i_ka=1.0)
    if transformers:
        start, end, z, tap = map(np.array, zip(*transformers, strict=True))
        pp.create_transformers_from_parameters(
            net, start, end, 1.0, tap, 1.0, 100 * z.real, 100 * abs(z), pfe_kw=0.0, i0_percent=0.0
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a diverging iteration overflows
            pp.runpp(net, init="flat", max_iteration=30, tolerance_mva=1e-8, numba=False)
    except pp.LoadflowNotConverged:
        return None

    voltages = iter(net.res_bus.vm_pu.tolist())
    extras = (net.res_gen.p_mw + 1j * net.res_gen.q_mvar).tolist()
    ends = {True: _ends(net.res_line, "from", "to"), False: _ends(net.res_trafo, "hv", "lv")}
    return [
        Flow(
            {node.id: next(voltages) for node in island.nodes},
            {branch.id: next(ends[branch.tap_ratio == 1]) for branch in island.branches},
            extra,
        )
        for island, extra in zip(islands, extras, strict=False)
    ]


def _ends(table: Any, *sides: str) -> Any:
    if table.empty:
        return iter(())
    powers = [(table[f"p_{side}_mw"] + 1j * table[f"q_{side}_mvar"]).tolist() for side in sides]
    return zip(*powers, strict=True)


def _is_idle(device: Injection) -> bool:
    return abs(device.mw) < NOISE and not device.free_mvar


def _has_impedances(island: Island) -> bool:
    """A transport case may lack the data for a power flow."""
    return all(node.base_kv for node in island.nodes)


def _linear_flows(island: Island) -> dict[str, tuple[complex, complex]]:
    return {b.id: (island.state.get("flow", b.id), 0j) for b in island.branches}


def _held_voltage(island: Island, slack: Injection) -> float:
    return slack.voltage_pu or math.sqrt(island.state.get("voltage", slack.node, 1.0))


def _check_lines(
    island: Island, entering: dict[str, tuple[complex, complex]], reactive: bool, findings: Findings
) -> None:
    for line in island.branches:
        ends = entering[line.id]
        rating = line.capacity_mw
        mw = max(abs(end.real) for end in ends)
        findings.limit("line_rating", island.step, line.id, mw, rating, per=rating)
        if reactive:
            rating = rating if line.capacity_mvar is None else line.capacity_mvar
            mvar = max(abs(end.imag) for end in ends)
            per = rating or line.capacity_mw
            findings.limit("line_rating", island.step, line.id, mvar, rating, per=per)


def _check_generators(island: Island, extra: complex, reactive: bool, findings: Findings) -> None:
    """The forming devices that run share the island's losses, so their limits count together."""
    slack = slack_of(island)
    units = _running(island)
    check = partial(findings.limit, "generator_rating", island.step, slack.part)
    rated = sum(x.rated_mw for x in units)
    check(sum(x.mw for x in units) + extra.real, sum(x.most_mw for x in units), per=rated)
    if reactive:
        mw = [x.mw + extra.real * (x is slack) for x in units]
        free = sum(x.mvar - x.mvar_per_mw * p for x, p in zip(units, mw, strict=True))
        reach = sum(x.free_mvar + x.free_mvar_per_mw * p for x, p in zip(units, mw, strict=True))
        check(abs(free + extra.imag), reach, per=rated)
