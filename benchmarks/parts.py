"""The measurements. Each returns its section of the report, as Markdown."""

from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from statistics import median
from typing import Any

from benchmarks.harness import Child, Settings, Tally, interleave, markdown, rate, ratio, total
from benchmarks.vectors import KINDS

PEER = "Grid2Op with LightSim"
MAIN = "iesenv/Windstorm33-v0"
ACTIONS = ("recorded", "random")
MEMBERS = 64
WAYS = {f", {MEMBERS} in a vector": {"members": MEMBERS}, "": {}, ", on HiGHS": {"engine": "highs"}}


def _ours(settings: Settings, env_id: str, size: int = 0, **options: Any) -> Child:
    recordings = max(settings.recordings // max(size, 1), 1)
    return Child({"env_id": env_id, "recordings": recordings, "size": size, **options})


def _starters(settings: Settings, ways: dict[str, Any]) -> dict[str, Any]:
    found = {
        _short(env_id) + way: partial(_ours, settings, env_id, **options)
        for env_id in settings.envs
        for way, options in ways.items()
    }
    return found | ({PEER: partial(Child, {}, settings.peers)} if settings.peers else {})


def _short(env_id: str) -> str:
    return env_id.removeprefix("iesenv/")


def _race(settings: Settings, starters: dict[Any, Any]) -> dict[Any, list[Tally]]:
    """Interleaved turns, by subject and kind of actions."""
    with ExitStack() as stack:
        turns = {}
        for name, start in starters.items():
            child = stack.enter_context(start())
            child.ask("start")
            for actions in ("nothing",) if name == PEER else ACTIONS:
                play = partial(child.ask, "play", actions=actions, seconds=settings.seconds)
                turns[name, actions] = play
        return interleave(turns, settings.rounds)


def steps(settings: Settings) -> str:
    """Steps on one core"""
    found = _race(settings, _starters(settings, WAYS))
    columns = ["Environment", "Actions", "Steps/CPU s", "Steps/wall s", "Reset, CPU ms"]
    peer = found.get((PEER, "nothing"), [])
    bare = [tally | {"cpu": tally["cpu"] - tally["reset_cpu"]} for tally in peer]
    rows = []
    for names, tallies in found.items():
        summed = total(tallies)
        row = [*names, f"{rate(tallies):,.0f}", f"{rate(tallies, 'wall'):,.0f}"]
        row.append(f"{1e3 * summed['reset_cpu'] / summed['resets']:.2f}")
        if peer:
            row += ["", ""] if tallies is peer else [ratio(tallies, peer), ratio(tallies, bare)]
        rows.append(row)
    return markdown(columns + ["× Grid2Op", "× Grid2Op without its resets"] * bool(peer), rows, 2)


def start(settings: Settings) -> str:
    """Start-up and memory"""
    starters = _starters(settings, {"": {}})

    def once(name: str) -> Any:
        with starters[name]() as child:
            return child.ask("start")

    found: Any = interleave({n: partial(once, n) for n in starters}, min(settings.rounds, 3))
    columns = ["Import, CPU s", "Import, wall s", "Construct, CPU s", "Construct, wall s"]
    rows, versions = [], {}
    for name, runs in found.items():
        times = [
            f"{median(run[stage][clock] for run in runs):.2f}"
            for stage in ("import", "make")
            for clock in ("cpu", "wall")
        ]
        rows.append([name, *times, f"{median(run['mb'] for run in runs):.0f}"])
        listed = ", ".join(" ".join(pair) for pair in runs[0]["versions"].items())
        versions["Theirs" if name == PEER else "Ours"] = listed
    table = markdown(["Environment", *columns, "Resident MB"], rows)
    return table + "\n\n" + " ".join(f"{who}: {listed}." for who, listed in versions.items())


def workers(settings: Settings) -> str:
    """Two cores against one"""
    rows = []
    for kind, name in KINDS.items():
        if kind == "sb3" and not find_spec("stable_baselines3"):
            continue
        with ExitStack() as stack:
            turns = {}
            for count in (1, 2):
                given = {"env_id": MAIN, "kind": kind, "workers": count}
                child = stack.enter_context(Child(given, module="vectors", pinned=False))
                turns[count] = partial(child.ask, "play", seconds=settings.seconds)
            one, two = interleave(turns, settings.rounds).values()
        rates = [f"{rate(each, clock):,.0f}" for clock in ("cpu", "wall") for each in (one, two)]
        rows.append([name, *rates, ratio(two, one, "wall")])
    columns = [f"Steps/{clock} s, {count}" for clock in ("CPU", "wall") for count in ("one", "two")]
    return markdown([f"Random steps of {_short(MAIN)}", *columns, "Two over one"], rows)


def size(settings: Settings) -> str:
    """Ten times the size"""
    sizes = {"33-20-32, bundled": 0, "33-20-32, generated": 1, "330-200-320, generated": 10}
    found = _race(settings, {name: partial(_ours, settings, MAIN, n) for name, n in sizes.items()})
    rows = [
        [name, actions]
        + [f"{1e3 / rate(found[name, actions], clock):.3f}" for clock in ("cpu", "wall")]
        + [ratio(found[base, actions], found[name, actions]) for base in list(sizes)[:2]]
        for actions in ACTIONS
        for name in sizes
    ]
    columns = ["System", "Actions", "CPU ms/step", "Wall ms/step", "× bundled", "× generated"]
    return markdown(columns, rows, 2)


def memory(settings: Settings) -> str:
    """Memory over a long run"""
    with _ours(settings, MAIN) as child:
        child.ask("start")
        rows, done = [], 0
        for share in (0.01, 0.1, 0.25, 0.5, 0.75, 1):
            wanted = max(round(share * settings.memory_steps) - done, 1)
            tally = child.ask("play", actions="random", steps=wanted)
            done += int(tally["steps"])
            rows.append([f"{done:,}", f"{tally['mb']:.1f}"])
    sizes = []
    for members in (1, 1 + MEMBERS):
        with _ours(settings, MAIN, members=members) as child:
            child.ask("start")
            sizes.append(child.ask("play", actions="random", steps=200 * members)["mb"])
    table = markdown([f"Random steps of {_short(MAIN)}", "Resident MB"], rows, 0)
    return f"{table}\n\nEach further member of a vector: {(sizes[1] - sizes[0]) / MEMBERS:.2f} MB."


def profile(settings: Settings) -> str:
    """Profile"""
    sections = []
    for env_id in settings.envs:
        with _ours(settings, env_id, members=MEMBERS) as child:
            child.ask("start")
            for actions in ACTIONS:
                child.ask("play", actions=actions, steps=1)
                text = child.ask("profile", actions=actions, seconds=2 * settings.seconds)
                sections.append(f"{_short(env_id)}, {actions} actions:\n\n```text\n{text}\n```")
    return "\n\n".join(sections)


PARTS = {part.__name__: part for part in (steps, start, workers, size, memory, profile)}
