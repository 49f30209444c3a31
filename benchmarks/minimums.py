"""Runs the tests on the oldest releases that `pyproject.toml` allows.

python -m benchmarks.minimums FOLDER [--audit] [ARGUMENTS OF PYTEST ...]

FOLDER gets an environment of its own. Use the oldest Python that is supported, since old releases
have no wheels for newer ones. pandapower needs a newer NumPy, pandas and NetworkX than iesenv does,
so the extra `audit` is installed only with `--audit`, which holds only that extra to its minimums.
"""

import argparse
import os
import re
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXTRAS = ("agents", "cluster", "opendss")
#: These run the tests, and are no part of what a user installs.
TOOLS = ("psutil", "pyscipopt", "pytest")
_MINIMUM = re.compile(r"(?P<name>[\w-]+)(\[.*\])?>=(?P<version>[\d.]+)")


def pins(requirements: list[str]) -> list[str]:
    """Each requirement at its minimum, but for those that `constraints.txt` pins."""
    pinned = re.findall(r"^([\w-]+)==", (ROOT / "constraints.txt").read_text(), re.MULTILINE)
    found = []
    for requirement in requirements:
        minimum = _MINIMUM.match(requirement)
        if minimum is None:
            sys.exit(f"pyproject.toml: '{requirement}' has no minimum. Write NAME>=VERSION.")
        if minimum["name"] not in pinned:
            found.append(f"{minimum['name']}=={minimum['version']}")
    return found


def install(folder: Path, audit: bool) -> Path:
    """Make the environment, and return its Python."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = ["audit"] if audit else EXTRAS
    requirements = [] if audit else list(project["dependencies"])
    for extra in extras:
        requirements += project["optional-dependencies"][extra]

    venv.create(folder, with_pip=True)
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    minimums = folder / "minimums.txt"
    minimums.write_text("\n".join(pins(requirements)) + "\n")
    command = [python, "-m", "pip", "install", "--quiet", "--no-compile"]
    command += ["--constraint", minimums, "--constraint", ROOT / "constraints.txt"]
    command += ["--editable", f"{ROOT}[{','.join(extras)}]", *TOOLS]
    if subprocess.run(command).returncode:
        sys.exit(f"The versions in {minimums} cannot be installed together.")
    return python


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--audit", action="store_true")
    given, for_pytest = parser.parse_known_args()
    folder = given.folder.resolve()
    python = install(folder, given.audit)
    # Two releases of Numba would overwrite each other's cache beside the source.
    variables = os.environ | {"NUMBA_CACHE_DIR": str(folder / "numba")}
    return subprocess.run([python, "-m", "pytest", *for_pytest], cwd=ROOT, env=variables).returncode


if __name__ == "__main__":
    sys.exit(main())
