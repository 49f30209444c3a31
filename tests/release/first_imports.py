"""Imports each path on the command line as a program's first import, and prints those that fail.

A module that forwards an old path can close a circle of imports that shows only when it comes
first. And a module can hide a function of its package that has the same name, once it is imported.
"""

import importlib
import inspect
import sys
import warnings

from release.names import PACKAGES, all_modules
from release.signatures import find


def forget(packages):
    for name in list(sys.modules):
        if name.split(".")[0] in packages:
            del sys.modules[name]


def failures(paths):
    """One line for each path that is missing, or leads to a module."""
    found = []
    for path in paths:
        try:
            if inspect.ismodule(find(path)):
                found.append(f"{path}: is now a module")
        except (ImportError, AttributeError) as error:
            found.append(f"{path}: {error}")
    return found


def failures_when_first(paths, packages):
    found = []
    for module in sorted({path.split(":")[0] for path in paths}):
        forget(packages)
        found += failures(path for path in paths if path.startswith(f"{module}:"))
    return found


def main(paths):
    warnings.simplefilter("ignore")  # Gymnasium warns that the ids are registered again
    found = failures_when_first(paths, PACKAGES)
    for name in all_modules():
        if not name.endswith(".__main__"):
            importlib.import_module(name)
    for line in found + failures(paths):
        print(line)


if __name__ == "__main__":
    main(sys.argv[1:])
