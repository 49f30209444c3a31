"""The MILP over crews and storage whose optimum is the bound."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from iesenv.env.state import Phase
from iesenv.physics import Program
from iesenv_baselines.foresight.branching import CutLP, Job
from iesenv_baselines.foresight.cuts import ZoneCuts
from iesenv_baselines.foresight.problem import Problem
from iesenv_baselines.radiality import add_forest, add_liveness

_ROOT_ROUNDS = 12


class Relaxation:
    """Every episode that the environment can produce is a feasible point, at the same cost.

    Hours in `exact` have the whole physics, a binary for each switch, radiality and islanding. The
    other hours keep only the balances and flow limits, with every usable switch closed.
    """

    def __init__(self, problem: Problem, exact: Collection[int], deadline: float) -> None:
        self.problem, env = problem, problem.env
        self.program = program = Program(env.dispatcher.scale)
        self._zero, self._one = program.add_columns(2, lower=[0, 1], upper=[0, 1]).tolist()
        #: By asset, the binary that hardens it, and by step those that say its repair has begun.
        self.hardened: dict[int, int] = {}
        self.begun: dict[int, dict[int, int]] = {}
        #: For each exact hour, a column for each branch being closed.
        self.closed: dict[int, np.ndarray] = {}
        self._add_hardening()
        self._add_crews()
        self._certain = problem.damaged({}, [outage.asset for outage in problem.outages])
        self._gates = np.full((len(problem.steps), len(env.network.parts)), -1)
        self.x = np.array([self._add_hour(t, t in exact) for t in problem.steps])
        program.link_storage(problem.timeline, self.x, env.state.stored)
        ever_out = ~env.network.usable(problem.damaged({}).max(axis=0))
        cut_off = set(np.flatnonzero(ever_out).tolist())
        self.lp = CutLP(program, ZoneCuts(program, env.period, self.x, self._gates, cut_off))
        #: The optimum of the LP relaxation, which is already a bound.
        self.bound = self.lp.solve(_ROOT_ROUNDS, deadline)
        for columns, coefficients, least in self.lp.binding_cuts():
            program.add_row(least, np.inf, (columns, coefficients))

    def jobs(self, costs: np.ndarray) -> list[Job] | None:
        """What to branch on, given each step's cost, or None if there are other binaries too."""
        worth = np.append(costs - costs.min(), 0) + 0.03 * np.ptp(costs) + 1e-9
        jobs = [(np.array([column]), worth.sum(keepdims=True)) for column in self.hardened.values()]
        for asset, _, length in self.problem.outages:
            open_ = {t: column for t, column in self.begun[asset].items() if column != self._one}
            back = np.array(list(open_), dtype=int) + length - self.problem.steps.start
            jobs.append(
                (np.array(list(open_.values()), dtype=int), worth[back.clip(max=len(costs))])
            )
        return jobs if sum(len(job[0]) for job in jobs) == self.program.integer.sum() else None

    def _add_hardening(self) -> None:
        env = self.problem.env
        if "hardening" not in env.controls or env.state.phase != Phase.PREPARE:
            return
        prices = {}
        for outage in self.problem.outages:
            branch = env.network.parts[env.network.assets[outage.asset]]
            if branch in env.case.branches and env.state.budget_left:
                column = self.hardened[outage.asset] = self.program.add_columns(1, integer=True)[0]
                prices[column] = branch.hardening_cost if env.scenario.budget_by_cost else 1.0
        if prices:
            self.program.add_row(0, env.state.budget_left, (list(prices), list(prices.values())))

    def _add_crews(self) -> None:
        """begun_t rises with t, and the jobs in progress never outnumber the crews."""
        problem, program, env = self.problem, self.program, self.problem.env
        first, stop = problem.restore_start, problem.steps.stop
        fixed = None if "repair" in env.controls or self.hardened else problem.schedule(())
        work = sum(outage.repair_steps for outage in problem.outages)
        work += sum(max(done - first, 0) for done in env.state.jobs.values())
        for asset, fails, length in problem.outages:
            earliest = max(first, fails)
            # The environment leaves no crew idle, so a job waits only while others are worked on.
            latest = (
                earliest + (work - length) // env.scenario.crews if env.scenario.crews else stop
            )
            if fixed is not None:
                earliest = latest = fixed.get(asset, stop)
            if asset in self.hardened:
                latest = stop
            undecided = range(earliest, min(latest, stop))
            columns = program.add_columns(len(undecided), integer=True)
            program.add_rows(-np.inf, 0, (columns[:-1], 1), (columns[1:], -1))
            self.begun[asset] = dict(zip(undecided, columns.tolist(), strict=True))
            self.begun[asset] |= dict.fromkeys(range(latest, stop), self._one)
        for t in range(first, stop):
            now = [self._begun(asset, t) for asset, _, _ in problem.outages]
            done = [self._begun(asset, t - length) for asset, _, length in problem.outages]
            if now:
                program.add_row(-np.inf, problem.free_crews(t), (now, 1), (done, -1))

    def _begun(self, asset: int, t: int) -> int:
        return self.begun[asset].get(t, self._zero)

    def _usable(self, t: int) -> tuple[np.ndarray, dict[int, int]]:
        """The parts that may be usable at step t, and a column for each that is undecided."""
        network, program = self.problem.env.network, self.program
        out, needs = self._certain[t].copy(), defaultdict(list)
        for asset, fails, length in self.problem.outages:
            up = self._begun(asset, t - length) if t >= fails else self._one
            if t >= fails and asset in self.hardened:
                mended, up = up, program.add_columns(1)[0]
                program.add_row(0, 0, (up, -1), ([mended, self.hardened[asset]], 1))
            if up == self._zero:
                out[asset] = True
            elif up != self._one:
                for part in network.dependants[asset]:
                    needs[part].append(up)
        usable, gates = network.usable(out), {}
        for part, columns in needs.items():
            if usable[part] and len(columns) == 1:
                gates[part] = columns[0]
            elif usable[part]:
                both = gates[part] = program.add_columns(1)[0]
                program.add_rows(-np.inf, 0, ([both] * len(columns), 1), (columns, -1))
                program.add_row(1 - len(columns), np.inf, (both, 1), (columns, -1))
        return usable, gates

    def _add_hour(self, t: int, exact: bool) -> np.ndarray:
        env, program, timeline = self.problem.env, self.program, self.problem.timeline
        network, offset = env.network, env.network.branches.start
        active, gates = self._usable(t)
        if "switching" not in env.controls:
            active[network.branches] &= network.normally_closed
            gates = {part: column for part, column in gates.items() if active[part]}
        self._gates[t - self.problem.steps.start, list(gates)] = list(gates.values())
        up = {p: gates.get(p, self._one if on else self._zero) for p, on in enumerate(active)}
        closed = np.array([up[part] for part in range(offset, network.branches.stop)], dtype=int)
        if not exact:
            if self.problem.islanding and (gates or not active.all()):
                gates |= add_liveness(program, env.topology, closed, up)
            return program.add_period(timeline, t, active, gates, without=self.problem.dropped)

        switches = network.switches[active[network.switches + offset]]
        # Stepwise energisation holds back any branch, as if it had a switch.
        if env.topology.stepwise:
            switches = np.flatnonzero(active[network.branches])
        states = program.add_columns(len(switches), integer=True)
        program.add_rows(-np.inf, 0, (states, 1), (closed[switches], -1))
        closed[switches] = states
        self.closed[t] = closed
        add_forest(program, env.topology, closed, up)
        running = add_liveness(program, env.topology, closed, up)
        chosen = dict(zip((switches + offset).tolist(), states.tolist(), strict=True))
        x = program.add_period(timeline, t, active, gates | chosen | running)
        program.exclude_cycling(x[env.dispatcher.charge], x[env.dispatcher.discharge])
        return x

    def read(self, values: np.ndarray) -> tuple[list[int], list[int]]:
        """The order of repairs, and the assets hardened, in a solution that may be fractional."""
        hardened = [asset for asset, column in self.hardened.items() if values[column] > 1 - 1e-5]
        waited = {
            asset: sum(1 - values[self._begun(asset, t)] for t in self.problem.steps)
            for asset in self.begun
            if asset not in hardened
        }
        return sorted(waited, key=waited.__getitem__), hardened

    def start(self, order: list[int], hardened: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The crews' and the hardening binaries for this order, as a warm start."""
        starts = self.problem.schedule(order, hardened)
        values = {column: asset in hardened for asset, column in self.hardened.items()}
        for asset, columns in self.begun.items():
            for t, column in columns.items():
                if column != self._one:
                    values[column] = t >= starts.get(asset, np.inf)
        return np.array(list(values), dtype=int), np.array(list(values.values()), dtype=float)
