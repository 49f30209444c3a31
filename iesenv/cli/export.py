"""`iesenv export`"""

from pathlib import Path
from typing import Annotated

import typer

from iesenv.cli import common
from iesenv.cli.common import Output


def command(
    env: common.Env = "Windstorm33",
    seed: Annotated[int, typer.Option(min=0, help="The scenario's number.")] = 0,
    out: Annotated[Path, typer.Option(help="A file that ends in .mps or .lp.")] = Path("model.lp"),
    split: common.Split = "train",
    case: common.CaseOption = None,
) -> Output:
    """Write an episode's hindsight MILP to a file, for any solver."""
    from iesenv.model.export import check_model_file, write_model
    from iesenv_baselines import build_model

    check_model_file(out)
    setup = common.make_setup(env, case, split)
    made = setup.make()
    made.reset(seed=seed)
    model = build_model(made)
    write_model(model, out)
    sizes = {"variables": model.nvariables(), "constraints": model.nconstraints()}
    return Output(
        {"env": setup.env_id, "split": split, "seed": seed, **sizes, "files": {"model": str(out)}},
        [
            f"{setup.env_id}, {split} scenario {seed}: {sizes['variables']:,} variables and "
            f"{sizes['constraints']:,} constraints.",
            f"Saved {out}",
        ],
    )
