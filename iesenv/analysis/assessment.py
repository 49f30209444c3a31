"""Sequential Monte Carlo assessment of nodal resilience, after Bao et al. (2020)."""

import math
import os
import uuid
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import NonNegativeInt, PositiveInt
from scipy.special import stdtrit

from iesenv import arguments
from iesenv.analysis.batch import Runner
from iesenv.analysis.batch.runner import check_runner
from iesenv.analysis.episodes import Agent, Setup, versions
from iesenv.analysis.recovery import load_nodes
from iesenv.analysis.resilience import NAMES
from iesenv.analysis.sampling import OUTCOMES, AssessmentTask, moments_of, total
from iesenv.case import CARRIERS, Case, bundled_cases, load_case, variants
from iesenv.case.network import Network
from iesenv.env.core import unwrap
from iesenv.env.registry import full_id
from iesenv.env.state import Phase
from iesenv.errors import InputError
from iesenv.files import Record, fingerprint, parse
from iesenv.hazards import Hazard, load_hazard
from iesenv.hazards.regional_wind import RegionalWind
from iesenv.hazards.wind_input import read_wind

#: The name of the paper's operator, who is passive but repairs in random order.
RANDOM_ORDER = "random-order"
#: Samples in a task. The stopping rule is tried after each task, from LEAST_SAMPLES on.
CHUNK = 25
LEAST_SAMPLES = 100
DEFAULT_COV = 0.05
MOST_SAMPLES = 10_000
#: Each sample's row is held in memory, and takes about 1 kB.
MAX_SAMPLES = 10**7


#: An earlier name.
Study = AssessmentTask


class AssessmentOptions(Record):
    """The options of `assess`, which describes them."""

    hazard: Any = None
    wind: Any = None
    agent: Any = None
    crews: PositiveInt | None = None
    without: tuple[str, ...] = ()
    seed: NonNegativeInt = 0


@dataclass(frozen=True)
class Assessment:
    """Tidy tables of means, each with the `low` and `high` ends of its 95 % confidence interval.

    Attributes:
        study: What was assessed.
        network: That of the case.
        stopped_by: `cov` if the coefficient of variation met its target, otherwise `samples`.
        samples: A row for each sample.
        system: A row for each metric.
        nodes: A row for each node with a load, the worst of each carrier first.
        curves: A row for each hour and carrier.

    Example:
        >>> assess("hubs-33-20", samples=2, wind=31).nodes["metric"].iloc[0]
        'EELC'
    """

    study: AssessmentTask
    network: Network
    stopped_by: str
    samples: pd.DataFrame
    system: pd.DataFrame
    nodes: pd.DataFrame
    curves: pd.DataFrame

    @property
    def operator(self) -> str:
        return self.study.agent.name if self.study.agent else RANDOM_ORDER

    def summary(self) -> dict[str, Any]:
        """The figures as plain data. A metric of a carrier without load is 0."""
        system = self.system.set_index("metric")
        means = dict.fromkeys(self.samples.columns.drop("sample"), 0.0) | system["mean"].to_dict()
        cov = variation(self.samples)
        return {
            "format": "iesenv-assessment",
            "version": 1,
            "env": self.study.setup.env_id,
            "case": self.network.case.name,
            "hazard": self.study.hazard.data(),
            "agent": self.operator,
            "seed": self.study.seed,
            "versions": versions(),
            "samples": len(self.samples),
            "stopped_by": self.stopped_by,
            "cov": cov if math.isfinite(cov) else None,
            "system": means,
            "intervals": {name: [row.low, row.high] for name, row in system.dropna().iterrows()},
            "nodes": {
                metric: dict(zip(rows["node"], rows["mean"], strict=True))
                for metric, rows in self.nodes.groupby("metric", sort=False)
            },
        }


def assess(
    study: str | Path | Case | AssessmentTask | None = None,
    samples: int | None = None,
    cov: float | None = None,
    runner: Runner = Runner(),  # noqa: B008
    *,
    case: str | Path | Case | None = None,
    **options: Any,
) -> Assessment:
    """Estimate each node's resilience by Monte Carlo, with every sample played to full recovery.

    Args:
        study: A bundled case's name, a case file or a `Case`, which meets the rules of Hubs33. Or
            an environment's name, by default Hubs33. Or an `AssessmentTask`, without any options.
        samples: Stop after this many. By default 10,000, and without `cov` at most 10 million.
        cov: Stop once the coefficient of variation is at most this. By default 0.05 if `samples`
            is not given.
        runner: Where the samples are played. The result does not depend on it.
        case: The case, if the first argument is an environment or is left out.
        **options: `wind`, in m/s: a number, a list by hour, a dict by region, or a CSV file. Or
            `hazard`: a name, `module:Class`, a dict or a `Hazard`. With neither, the environment's
            own hazard strikes. `agent`: an `Agent` or a callable; by default repairs are made in
            random order. `crews`: how many. `without`: kinds or ids of devices to leave out.
            `seed`: of the samples.

    Returns:
        The metrics of the system and of each node, with their confidence intervals.

    Raises:
        InputError: If an argument is unusable.

    Example:
        >>> len(assess("hubs-33-20", samples=3, wind=41, crews=4).samples)
        3
    """
    if cov is not None:
        share = f"a share between 0 and 1, such as {DEFAULT_COV}"
        cov = arguments.number("cov", cov, share, math.nextafter(0, 1), math.nextafter(1, 0))
    if samples is not None:
        samples = arguments.count("samples", samples, 1, math.inf if cov else MAX_SAMPLES)
    runner = check_runner(runner)
    if not isinstance(study, AssessmentTask):
        study = _task(_setup(study, case), parse(AssessmentOptions, options, "assess"))
    elif options or case is not None:
        extra = next(iter(options), "case")
        raise InputError(f"{extra}: an AssessmentTask takes no options. Give a case instead.")
    if samples is None and cov is None:
        cov = DEFAULT_COV
    most = samples or MOST_SAMPLES
    agent = (study.agent.fingerprint or uuid.uuid4().hex) if study.agent else RANDOM_ORDER
    inputs = fingerprint(study.setup.fingerprint(), study.hazard, agent, study.seed, versions())
    chunks: list[dict[str, Any]] = []
    rows: list[dict[str, float]] = []
    wanted = min(LEAST_SAMPLES, most) if cov else most
    while len(rows) < most:
        spans = [[first, min(first + CHUNK, most)] for first in range(len(rows), wanted, CHUNK)]
        done = runner.map(study, spans, f"samples {len(rows) + 1}-{spans[-1][1]}", inputs)
        table = pd.DataFrame(rows + [row for chunk in done for row in chunk["samples"]])
        for chunk in done:
            chunks.append(chunk)
            rows += chunk["samples"]
            if cov and len(rows) >= LEAST_SAMPLES and variation(table[: len(rows)]) <= cov:
                return _summarise(study, chunks, "cov")
        if cov:
            # The coefficient falls with the root of the count. Few rounds keep the workers busy.
            growth = min(1.1 * min(variation(table) / cov, 10) ** 2, 10)
            wanted = min(math.ceil(len(rows) * growth), most)
    return _summarise(study, chunks, "samples")


def _setup(first: Any, case: Any) -> Setup:
    """The environment that the first argument names, or Hubs33 with the case that it is."""
    if not isinstance(first, str | os.PathLike | Case | None):
        raise InputError(f"case: is {first!r:.60}. Give a name, a path or a Case.")
    names_a_case = isinstance(first, os.PathLike | Case) or (
        isinstance(first, str)
        and (first in bundled_cases() or os.path.isfile(first) or bool(Path(first).suffix))
    )
    if names_a_case and case is not None:
        raise InputError("case: is given twice. Name one case, or an environment and a case.")
    env, case = (None, first) if names_a_case else (first, case)
    try:
        env_id = full_id(str(env or "Hubs33"))
    except InputError as error:
        raise InputError(f"{error} Bundled cases: {', '.join(bundled_cases())}.") from None
    return Setup(env_id, options={} if case is None else {"case": load_case(case)})


def _task(setup: Setup, options: AssessmentOptions) -> AssessmentTask:
    env = unwrap(setup.make())
    if options.without:
        setup = replace(setup, options={"case": variants.without(env.case, options.without)})
    if options.wind is not None and options.hazard is not None:
        raise InputError("wind, hazard: each says what strikes. Give one of the two.")
    if options.wind is not None:
        hazard = _storm(options.wind)
    elif options.hazard is not None:
        hazard = load_hazard(options.hazard)
    else:
        hazard = env.hazard.for_split("train")
    hazard = hazard.replace(crews=options.crews) if options.crews else hazard
    return AssessmentTask(setup, hazard, _operator(options.agent), options.seed)


def _storm(wind: Any) -> Hazard:
    if isinstance(wind, dict):
        storm = RegionalWind().replace(wind_ms=wind)
        return storm.replace(horizon=max(storm.horizon, storm.start + storm.steps))
    return read_wind(
        ",".join(map(str, wind)) if isinstance(wind, list | tuple | np.ndarray) else str(wind)
    )


def _operator(agent: Any) -> Agent | None:
    if agent is None or isinstance(agent, Agent):
        return agent
    if callable(agent):
        return Agent.of(getattr(agent, "__name__", "agent"), agent)
    if str(agent) != RANDOM_ORDER:
        raise InputError(
            f"agent: is {agent!r:.60}. Give a callable, or iesenv_agents.load_agent(name)."
        )
    return None


def variation(samples: pd.DataFrame) -> float:
    """The largest standard error over mean among the carriers that lose load (equation 45)."""
    if len(samples) < 2:
        return math.inf
    losses = samples[[names[0] for names in NAMES.values()]]
    losses = losses.loc[:, losses.mean() > 0]
    return float(max(losses.sem() / losses.mean(), default=0.0))


def _estimate(moments: np.ndarray, count: int) -> np.ndarray:
    """Means and Student's 95 % intervals from sums and sums of squares. One sample gives NaN."""
    mean, square = np.moveaxis(moments / count, -1, 0)
    half = stdtrit(count - 1, 0.975) * np.sqrt((square - mean**2).clip(0) / max(count - 1, 1))
    return np.array([mean, mean - half, mean + half])


def _summarise(study: AssessmentTask, chunks: list[dict[str, Any]], stopped_by: str) -> Assessment:
    network = unwrap(study.setup.make()).network
    samples = pd.DataFrame([row for chunk in chunks for row in chunk["samples"]])
    count = len(samples)
    at = load_nodes(network)
    totals = {key: total([c[key] for c in chunks]) for key in ("nodes", "curves", "phases")}
    present = [CARRIERS[c] for c in np.unique(network.carrier[at])]

    owner: dict[str, str] = {name: carrier for carrier in present for name in NAMES[carrier]}
    owner |= dict.fromkeys(("SEL", "EPL", *OUTCOMES), "all")
    mean, low, high = _estimate(moments_of(samples[list(owner)].to_numpy()).sum(axis=0), count)
    # Only a collapse or recovery ratio can be negative.
    low = np.where([name.startswith(("CR", "RR")) for name in owner], low, low.clip(0))
    system = {"metric": list(owner), "carrier": list(owner.values())}
    system |= {"mean": mean, "low": low, "high": high}

    mean, low, high = _estimate(totals["nodes"], count).clip(0, 1)
    carriers = [CARRIERS[c] for c in network.carrier[at]]
    nodes = pd.DataFrame(
        {
            "node": [network.ids[node] for node in at],
            "carrier": carriers,
            "region": [network.regions[node] for node in at],
            "metric": [NAMES[carrier][0] for carrier in carriers],
        }
    ).assign(mean=mean, low=low, high=high)
    # Nodes that are always shed together share a rank, whatever their rounding errors.
    by_carrier = nodes["mean"].round(9).groupby(nodes["carrier"])
    nodes["rank"] = by_carrier.rank(method="min", ascending=False).astype(int)

    mean, high, low = 1 - _estimate(totals["curves"], count).clip(0, 1)
    # The phase of the median sample, which never runs backwards.
    median = (totals["phases"].cumsum(axis=1) >= count / 2).argmax(axis=1)
    hours = pd.DataFrame(
        {"hour": range(len(mean)), "phase": [Phase(p).name.lower() for p in median]}
    )
    hours["recovered"] = totals["phases"][:, Phase.RECOVERED] / count
    curves = [
        hours.assign(carrier=carrier, supply=mean[:, c], low=low[:, c], high=high[:, c])
        for c, carrier in enumerate(CARRIERS)
        if carrier in present
    ]
    return Assessment(
        study,
        network,
        stopped_by,
        samples.reset_index(names="sample"),
        pd.DataFrame(system),
        nodes.sort_values("rank", kind="stable").sort_values("carrier", kind="stable"),
        pd.concat(curves, ignore_index=True),
    )
