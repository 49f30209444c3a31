"""Measure iesenv beside Grid2Op with LightSim, and print the figures as Markdown."""

import argparse
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks.harness import Settings
from benchmarks.parts import PARTS
from iesenv import ENVIRONMENTS, InputError
from iesenv.env.registry import full_id
from iesenv.errors import suggest

DEFAULT = [name for name in PARTS if name != "profile"]


def read_options(arguments: list[str] | None) -> tuple[list[str], Settings]:
    """The parts to run, and their settings."""
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all but profile")
    add("--envs", help="comma-separated environments; by default all")
    add("--peers", default=sys.executable, help="a Python with grid2op and lightsim2grid, or none")
    add("--quick", action="store_true", help="3 rounds of 0.3 s, and a hundredth of the long run")
    add("--rounds", type=int, help="turns for each subject (10)")
    add("--seconds", type=float, help="the length of a turn (1)")
    options = parser.parse_args(arguments)
    parts = options.parts or DEFAULT
    for name in set(parts) - set(PARTS):
        raise InputError(f"Unknown part '{name}'. {suggest(name, PARTS)}")
    if any(given is not None and not given > 0 for given in (options.rounds, options.seconds)):
        raise InputError("--rounds and --seconds must be above 0.")
    compared = options.peers != "none" and bool({"steps", "start"} & set(parts))
    return parts, Settings(
        envs=[full_id(n) for n in options.envs.split(",")] if options.envs else list(ENVIRONMENTS),
        peers=_with_peers(options.peers) if compared else None,
        rounds=options.rounds or (3 if options.quick else 10),
        seconds=options.seconds or (0.3 if options.quick else 1.0),
        recordings=10 if options.quick else 50,
        memory_steps=2_000 if options.quick else 200_000,
    )


def _with_peers(python: str) -> str:
    names = ("grid2op", "lightsim2grid", "gymnasium")
    check = f"from importlib.util import find_spec; exit(not all(map(find_spec, {names})))"
    if not (found := shutil.which(python)) or subprocess.run([found, "-c", check]).returncode:
        raise InputError(
            f"--peers: {python} is no Python with Grid2Op. Pass '--peers none', or run\n"
            f"  python -m venv ../peers && ../peers/bin/pip install {' '.join(names)}\n"
            "and pass '--peers ../peers/bin/python'."
        )
    return os.path.abspath(found)


def machine() -> str:
    """The hardware and the interpreter."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    model = models[0] if models else platform.processor()
    return f"{os.cpu_count()} cores, {model}, {platform.system()}, Python {sys.version.split()[0]}"


def main(arguments: list[str] | None = None) -> None:
    try:
        parts, settings = read_options(arguments)
    except InputError as error:
        raise SystemExit(f"error: {error}") from None
    print(f"{machine()}. {settings.rounds} rounds of {settings.seconds:g} s.", flush=True)
    for name in parts:
        print(f"\n### {PARTS[name].__doc__}\n\n{PARTS[name](settings)}", flush=True)


if __name__ == "__main__":
    main()
