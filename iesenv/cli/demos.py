"""`iesenv demos`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from iesenv.cli import common
from iesenv.cli.common import Output

#: The guided view cannot express an expert's commands.
VIEWS = ("box", "discrete", "dict")
#: A dataset is put together in memory, where more episodes than this would not fit.
MAX_EPISODES = 1_000_000


def command(
    env: common.Env = "Windstorm33",
    expert: Annotated[
        str | None,
        Option(help="hindsight, or any agent. By default one that knows no more than the learner."),
    ] = None,
    episodes: Annotated[int, Option(min=1, max=MAX_EPISODES)] = 10,
    actions: Annotated[str, Option(help="box, discrete or dict.")] = "box",
    dataset: Annotated[str | None, Option(help="The Minari id to create.")] = None,
    time_limit: Annotated[float, Option(min=0, help="Seconds for each episode's bound.")] = 20.0,
    split: common.Split = "train",
    case: common.CaseOption = None,
    seed: common.Seed = 0,
    out: common.Out = Path("results/demos"),
    workers: common.Workers = 1,
    scheduler: common.Scheduler = None,
) -> Output:
    """Record expert episodes as a Minari dataset, each with its cost and bound."""
    given = dict(locals())
    import re

    from iesenv import ENVIRONMENTS, arguments
    from iesenv.analysis.episodes import Setup
    from iesenv_agents.places import check_folder
    from iesenv_agents.training.demos import record

    check_folder("out", out)
    arguments.choice("actions", actions, VIEWS)
    base = common.make_setup(env, case, split)
    setup = Setup(base.env_id, split, base.options | {"actions": actions})
    expert = expert or ENVIRONMENTS[setup.env_id].get("expert", "rolling")
    # Minari takes the first "-v" and digits as the dataset's own version.
    name = re.sub(r"\W+", "_", f"{setup.env_id.removeprefix('iesenv/')} {expert} {actions}")
    dataset = dataset or f"iesenv/{name}-v0"
    numbers = range(seed, seed + episodes)
    runner = common.make_runner(workers, scheduler, out)
    data = record(setup, expert, numbers, dataset, time_limit, common.spell("demos", given), runner)
    cost = sum(episode["cost"] for episode in data["episodes"])
    bound = sum(episode["bound"] for episode in data["episodes"])
    return Output(
        data,
        [
            f"{episodes} episodes of {expert} cost {cost:,.0f} against a bound of {bound:,.0f}.",
            f"Replayed rewards differ from those recorded by at most {data['replay_error']:.1e}.",
            f"Saved in {data['path']}. Open with: minari.load_dataset('{dataset}')",
        ],
    )
