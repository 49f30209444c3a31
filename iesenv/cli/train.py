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
    expert: Annotated[
        str, Option(help="hindsight, prices, trials, or any agent.")
    ] = "rolling-quick",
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
    network: Annotated[
        str | None,
        Option(help="graph or parts. By default that of --init, or graph for PPO or states."),
    ] = None,
    actions: Annotated[
        str | None, Option(help="Graph: guided, or discrete, the default with whole loads.")
    ] = None,
    observations: Annotated[str, Option(help="Graph: graph, or raw-graph.")] = "graph",
    systems: Annotated[int, Option(min=0, help="Graph: also so many generated systems.")] = 0,
    members: Annotated[int, Option(min=1, help="Graph PPO: environments in a vector.")] = 32,
    peers: Annotated[int, Option(min=1, help="Graph PPO: members that share scenarios.")] = 4,
    batches: Annotated[int, Option(min=1, help="Graph PPO: minibatches in a rollout.")] = 3,
    passes: Annotated[int, Option(min=1, help="Graph PPO: passes over each rollout.")] = 2,
    gamma: Annotated[float, Option(min=0, max=1, help="Graph PPO: the discount.")] = 0.99,
    gae_lambda: Annotated[float, Option(min=0, max=1, help="Graph PPO: as in SB3.")] = 0.97,
    entropy: Annotated[float, Option(min=0, help="Graph PPO: the entropy's weight.")] = 0.0,
    decay: Annotated[
        float, Option(min=0, max=1, help="Graph PPO: each round's share of the last one's rate.")
    ] = 1.0,
    demonstrations: Annotated[
        Path | None, Option(help="Imitation: keep the expert's episodes here, for all seeds.")
    ] = None,
    tensorboard: Annotated[Path | None, Option(help="Write a TensorBoard log here.")] = None,
) -> Output:
    """Train a policy on the train split. Run it again to resume."""
    given = dict(locals())
    from dataclasses import fields, replace

    import pandas as pd

    from iesenv.errors import require
    from iesenv.report.learning import save_learning_curve
    from iesenv.report.tables import write_csv
    from iesenv_agents.places import check_folder

    for name in ("out", "demonstrations", "tensorboard"):
        if given[name] is not None:
            check_folder(name, given[name])
    require("stable_baselines3", "agents")
    require("torch", "agents").set_num_threads(1)  # the same bits on any number of cores
    from iesenv_agents.training.monitor import Monitor
    from iesenv_agents.training.recipe import Recipe, Tuning
    from iesenv_agents.training.run import Training

    setups = [common.make_setup(name.strip(), case, "train") for name in env.split(",")]
    given |= _defaults(given, setups)
    tuning = {field.name: given[field.name] for field in fields(Tuning)}
    general = {field.name: given[field.name] for field in fields(Recipe) if field.name != "tuning"}
    recipe = Recipe(**general, tuning=Tuning(**tuning))
    runner = replace(common.make_runner(workers, None, out), store=None)
    # The policy file keeps the command that trains it again.
    left_out = {"tensorboard"}
    if recipe.network == "parts":
        left_out.update(tuning)
    options = {name: value for name, value in given.items() if name not in left_out}
    spelled = common.spell("train", options)
    training = Training(setups, recipe, out, runner, demonstrations)
    total_steps = 0 if recipe.imitates else rounds * steps
    with Monitor(total_steps, tensorboard) as monitor:
        curve = training.run(spelled, monitor.report, monitor.progress)
    files = {name: str(out / name) for name in ("policy.npz", "curve.csv", "curve.png")}
    table = pd.DataFrame(curve).drop(columns="episode_costs", errors="ignore")
    write_csv(files["curve.csv"], table)
    save_learning_curve(curve, f"{algorithm} on {env}", files["curve.png"])
    return Output(
        {"curve": curve, "saved": max(row["saved"] for row in curve), "files": files},
        [
            f"Saved {', '.join(files.values())}",
            f"Score it: iesenv evaluate --agents {files['policy.npz']}",
        ],
    )


def _defaults(given: dict[str, Any], setups: list[Any]) -> dict[str, str]:
    """The network and the view, where they are not given."""
    from iesenv_agents.policy_files import load_weights

    cases = [setup.make().unwrapped.case for setup in setups]
    graph = "ppo" in given["algorithm"] or any(
        case.states or case.rationing or case.notice for case in cases
    )
    # The guided view has no choices for single loads, and rests on the estimates.
    whole_loads = any(case.whole_loads for case in cases)
    actions = "discrete" if whole_loads or given["observations"] != "graph" else "guided"
    if given["init"]:
        _, header = load_weights(Path(given["init"]))
        graph = header.is_graph
        if header.is_graph:
            actions = header.actions
    network = given["network"] or ("graph" if graph else "parts")
    if network != "graph":
        actions = "guided"  # the option's default, since the part network takes none
    return {
        "network": network,
        "actions": given["actions"] or actions,
    }
