"""`iesenv train`"""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from iesenv.cli import common
from iesenv.cli.common import Output


def command(
    env: Annotated[str, typer.Argument(help="Environments, comma-separated.")] = "Windstorm33",
    algorithm: Annotated[str, Option(help="bc, dagger, ppo or maskable-ppo.")] = "dagger",
    expert: Annotated[str, Option(help="hindsight, prices, or any agent.")] = "rolling-quick",
    dataset: Annotated[
        str | None,
        Option(help="Minari ids from `iesenv demos`, in place of the first round's play."),
    ] = None,
    init: Annotated[str | None, Option(help="Start from this policy file.")] = None,
    rounds: Annotated[int, Option(min=1, help="Each is validated and saved. bc has one.")] = 2,
    episodes: Annotated[int, Option(min=1, help="Imitation: per round and environment.")] = 40,
    label_share: Annotated[float, Option(min=0, max=1, help="Imitation: steps to label.")] = 0.2,
    time_limit: Annotated[float, Option(min=0, help="Seconds for each solve of hindsight.")] = 20.0,
    epochs: Annotated[int, Option(min=1, help="Imitation: passes over the data per round.")] = 8,
    steps: Annotated[int, Option(min=1, help="PPO: environment steps per round.")] = 5000,
    learning_rate: Annotated[float, Option(min=0)] = 3e-3,
    hidden: Annotated[int, Option(min=1, max=1024, help="The network's width.")] = 32,
    layers: Annotated[int, Option(min=0, max=64, help="Rounds of message passing.")] = 3,
    validation: Annotated[int, Option(min=1, help="Scenarios for choosing the best round.")] = 20,
    case: common.CaseOption = None,
    seed: common.Seed = 0,
    out: common.Out = Path("results/train"),
    workers: common.Workers = 1,
) -> Output:
    """Train the graph policy on the train split. Run it again to resume."""
    given = dict(locals())
    from dataclasses import fields, replace

    import pandas as pd

    from iesenv.errors import require
    from iesenv.report.learning import save_learning_curve
    from iesenv.report.tables import write_csv

    require("stable_baselines3", "agents")
    require("torch", "agents").set_num_threads(1)  # the same bits on any number of cores
    from iesenv_agents.learning.training import Recipe, Training

    def report(row: dict[str, Any]) -> None:
        print(
            f"round {row['round']}: {row['samples']:,} samples, {row['seconds']:.0f} CPU s, "
            f"saves {row['saved']:.1%} of the passive cost on validation",
            flush=True,
        )

    recipe = Recipe(**{field.name: given[field.name] for field in fields(Recipe)})
    setups = [common.make_setup(name.strip(), case, "train") for name in env.split(",")]
    runner = replace(common.make_runner(workers, None, out), store=None)
    curve = Training(setups, recipe, out, runner).run(common.spell("train", given), report)
    files = {name: str(out / name) for name in ("policy.npz", "curve.csv", "curve.png")}
    write_csv(files["curve.csv"], pd.DataFrame(curve))
    save_learning_curve(curve, f"{algorithm} on {env}", files["curve.png"])
    return Output(
        {"curve": curve, "saved": max(row["saved"] for row in curve), "files": files},
        [
            f"Saved {', '.join(files.values())}",
            f"Score it: iesenv evaluate --agents {files['policy.npz']}",
        ],
    )
