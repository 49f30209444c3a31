"""`iesenv harden`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from iesenv.cli import common
from iesenv.cli.common import Output
from iesenv.report.numbers import amount, percent

if TYPE_CHECKING:
    from iesenv_baselines.hardening import Hardening

_VERDICTS = {
    "optimal": "Proved",
    "feasible": "Ended with the gap open",
    "time_limit": "Stopped at the time limit",
}


def command(
    case: common.CaseArgument = "ries-33-20-32",
    intensity: Annotated[
        int | None, Option(min=1, max=5, help="A row of Table 1; by default 3.")
    ] = None,
    budget: Annotated[float, Option(min=0, help="Branches to harden. 0 finds the worst case.")] = 3,
    by_cost: Annotated[bool, Option(help="Spend the budget on each hardening_cost.")] = False,
    attack_set: Annotated[str | None, Option(help="probability (the default) or n-k.")] = None,
    faults: Annotated[
        str | None, Option(help="N-K with this K, or with three: lines,gas pipes,heat pipes.")
    ] = None,
    probability: Annotated[
        float | None, Option(min=0, max=1, help="One failure probability for every branch.")
    ] = None,
    threshold: Annotated[float | None, Option(help="Δ, in place of the intensity's.")] = None,
    threat: Annotated[
        Path | None, Option(help="A file with these settings, and probabilities by branch.")
    ] = None,
    plan: Annotated[
        str | None, Option(help="Price this plan instead: branch ids, comma-separated.")
    ] = None,
    without: Annotated[str, Option(help="Leave out devices, by id or kind; comma-separated.")] = "",
    generation: Annotated[
        bool, Option(help="Keep wind, PV and generators; Wu et al. do not.")
    ] = True,
    stores_downstream: Annotated[
        bool, Option(help="Batteries and gas stores feed only their own and child nodes.")
    ] = False,
    move: Annotated[str, Option(help="Put stores elsewhere: STORE=NODE, comma-separated.")] = "",
    horizon: Annotated[int, Option(min=1, max=8784, help="Hours, from midnight.")] = 24,
    event_hour: Annotated[int, Option(min=0, help="When the attack comes.")] = 8,
    gap: Annotated[float, Option(min=0, help="Stop at this relative gap.")] = 1e-4,
    time_limit: Annotated[float, Option(min=0, help="Seconds for the search.")] = 300.0,
    tries: Annotated[int, Option(min=0, help="Attacks tried by random and local search.")] = 300,
    seed: common.Seed = 0,
    out: common.Out = Path("results/harden"),
    solver: common.Solver = None,
    export: common.Export = None,
) -> Output:
    """Choose the lines and pipes to protect against the worst attack, with a proof."""
    from iesenv.case import load_case, variants
    from iesenv.files import all_or_none, parse, read_record, write_data
    from iesenv.physics import compile_period
    from iesenv_baselines.hardening import Threat, harden
    from iesenv_baselines.hardening.pictures import save_bounds, save_map, save_stores

    system = variants.without(load_case(case), common.items(without))
    system = variants.moved(system, _sites(move))
    if not generation:
        system = variants.without_generation(system)
    if stores_downstream:
        system = variants.stores_downstream(system)
    network = compile_period(system).network
    given = {
        "intensity": intensity,
        "attack_set": attack_set,
        "faults": None if faults is None else common.items(faults),
        "probability": probability,
        "threshold": threshold,
    }
    settings: dict[str, Any] = {}
    if threat:
        read = read_record(Threat, threat)
        read.attacks(network, str(threat))  # so that a wrong id is reported with the file's name
        settings = read.data()
    settings |= {key: value for key, value in given.items() if value is not None}
    result = harden(
        system,
        parse(Threat, settings, "options"),
        budget,
        by_cost=by_cost,
        plan=None if plan is None else common.items(plan),
        horizon=horizon,
        event_hour=event_hour,
        gap=gap,
        time_limit=time_limit,
        tries=tries,
        seed=seed,
        solver=solver,
    )
    files = {"result": out / "hardening.json", "map": out / "map.png", "bounds": out / "bounds.png"}
    data = result.model_dump(mode="json")
    with all_or_none():
        write_data(files["result"], data)
        save_map(network, result, files["map"])
        save_bounds(result, system.currency, files["bounds"])
        if system.storages:
            files["stores"] = out / "stores.png"
            save_stores(result, files["stores"])
        models = common.export_models(result, export)
    return Output(
        data | {"files": {name: str(path) for name, path in files.items()} | models},
        [
            *_shown(result, system.currency, plan is not None),
            f"Saved the result and its pictures in {out}",
            *(f"Saved a model as {path}" for path in models.values()),
        ],
    )


def _sites(move: str) -> dict[str, str]:
    """The node of each store that `--move` names."""
    sites = {}
    for item in common.items(move):
        store, _, node = item.partition("=")
        sites[store.strip()] = node.strip()
    return sites


def _worst_attack(result: "Hardening") -> str:
    """Only a finished search shows that there is no worse attack."""
    broken = ", ".join(result.attack)
    if result.status == "optimal":
        return f"Worst attack: {broken or 'none does any harm'}"
    return f"Worst attack found: {broken or 'none so far'}"


def _shown(result: "Hardening", currency: str, given: bool) -> list[Any]:
    shortage = [
        [carrier, amount(mwh), amount(result.shortage_value[carrier])]
        for carrier, mwh in result.shortage_mwh.items()
    ]
    moves = []
    last = None
    for number, step in enumerate(result.iterations):
        bounds = [amount(step["bound"]), amount(step["ceiling"])]
        if bounds != last:
            moves.append([number, f"{step['seconds']:.1f}", *bounds])
        last = bounds
    others = "" if given else f", and no plan's worst case less than {amount(result.bound)}"
    return [
        common.table(
            "Iterations that moved a bound", ["iteration", "s", "bound", "ceiling"], moves
        ),
        common.table("Shortage in the worst case found", ["carrier", "MWh", currency], shortage),
        f"Harden: {', '.join(result.hardened) or 'nothing'}",
        _worst_attack(result),
        f"The day costs {amount(result.cost)} {currency}, and {amount(result.replay_cost)} "
        f"when replayed in the environment. R = {result.resilience:.3f}",
        f"{_VERDICTS[result.status]}: no attack on this plan costs more than "
        f"{amount(result.ceiling)}{others} (gap {percent(result.gap, 2)}).",
    ]
