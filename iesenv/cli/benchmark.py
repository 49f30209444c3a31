"""`iesenv benchmark`"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from iesenv import arguments
from iesenv.cli import common
from iesenv.cli.common import Output

#: A hundred times as many as are stored for any environment.
_MAX_EPISODES = 10_000


def command(
    env: Annotated[str | None, typer.Argument(help="By default, every environment.")] = None,
    recompute: Annotated[
        bool, typer.Option(help="Solve every scenario again, and compare with what is stored.")
    ] = False,
    write: Annotated[
        bool, typer.Option(help="Solve again, and replace the stored plans in the package.")
    ] = False,
    episodes: Annotated[int | None, typer.Option(min=1, help="Only the first few.")] = None,
    time_limit: Annotated[float, typer.Option(min=0, help="Seconds for each solve.")] = 60.0,
    out: common.Out = Path("results/benchmark"),
    workers: common.Workers = 1,
    scheduler: common.Scheduler = None,
) -> Output:
    """Verify the stored test scenarios, plans and bounds."""
    import numpy as np

    from iesenv import ENVIRONMENTS
    from iesenv.analysis.episodes import Setup, versions
    from iesenv.env.core import unwrap
    from iesenv.env.registry import full_id
    from iesenv.files import fingerprint
    from iesenv_baselines import benchmark

    if episodes is not None:
        arguments.count("episodes", episodes, 1, _MAX_EPISODES)
    runner = common.make_runner(workers, scheduler, out)
    limits = {"time_limit": time_limit}
    data = {}
    problems = []
    env_ids = [full_id(env)] if env else list(ENVIRONMENTS)
    for env_id in env_ids:
        setup = Setup(env_id)
        stored = benchmark.stored_plans(env_id)
        count = episodes or (len(stored.plans) if stored and not write else benchmark.SCENARIOS)
        remake = f"iesenv benchmark {env_id} --write --episodes {count} --time-limit {time_limit:g}"
        split = unwrap(setup.make()).split
        if write and not split.stored_path.exists():
            split.store(benchmark.SCENARIOS, remake)
        fresh = [None] * count
        if recompute or write:
            inputs = fingerprint(setup.fingerprint(), limits, versions())
            task = partial(benchmark.solve_scenario, setup, limits)
            fresh = runner.map(task, range(count), env_id, inputs)
        if write:
            benchmark.store_plans(env_id, fresh, remake)  # type: ignore[arg-type]
        found = [p for n in range(count) for p in benchmark.verify(setup, n, fresh[n])]
        problems += found
        stored = benchmark.stored_plans(env_id)
        plans = stored.plans[:count] if stored else ()
        data[env_id] = {
            "scenarios": count,
            "problems": len(found),
            "optimal": sum(plan.status == "optimal" for plan in plans),
            "cost": round(sum(plan.cost for plan in plans)),
            "bound": round(sum(plan.bound for plan in plans)),
            "median_seconds": round(float(np.median([plan.seconds for plan in plans] or [0])), 1),
        }
    columns = ["environment", *next(iter(data.values()))]
    rows = [[env_id, *figures.values()] for env_id, figures in data.items()]
    return Output(
        {"environments": data, "problems": problems},
        [common.table("Stored benchmark", columns, rows), *problems],
        exit_code=int(bool(problems)),
    )
