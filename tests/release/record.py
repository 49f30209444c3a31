"""Records what a release offers and writes, in a folder named by its commit.

From the root of the repository, with every extra installed:

    mkdir ../iesenv-782b508 && git archive 782b508 | tar -x -C ../iesenv-782b508
    .venv/bin/python tests/release/record.py ../iesenv-782b508 782b508

Record a release once. When a test of a recording fails, mend the code and not the recording.
"""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent


def differing_files(checkout, commit):
    """The files of the commit that the checkout lacks or has changed."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=HERE.parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        released = {x.name: tar.extractfile(x).read() for x in tar if x.isfile()}
    return [
        name
        for name, content in released.items()
        if not (checkout / name).is_file() or (checkout / name).read_bytes() != content
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", type=Path, help="a folder that holds the release's files")
    parser.add_argument("commit", help="the release's short commit hash")
    arguments = parser.parse_args()
    checkout, commit = arguments.checkout.resolve(), arguments.commit
    if differing := differing_files(checkout, commit):
        sys.exit(f"{checkout} is not {commit}: {differing[0]} differs.")

    # A new process in an empty folder, so that the release is imported and not today's code.
    paths = [checkout, checkout / "baselines", checkout / "agents", HERE.parent]
    variables = {
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "PYTHONDONTWRITEBYTECODE": "1",
        "OMP_NUM_THREADS": "1",
    }
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "release.recording", checkout, commit]
        subprocess.run(command, cwd=scratch, env=os.environ | variables, check=True)
        shutil.copytree(Path(scratch, commit), HERE / commit, dirs_exist_ok=True)


if __name__ == "__main__":
    main()
