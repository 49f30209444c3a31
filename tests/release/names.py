"""Which names a release offers: those listed, those exported, and those that its manual spells."""

import importlib
import inspect
import pkgutil
import re

from release import signatures
from release.recorded import COMMITS, HERE, commits_up_to

PACKAGES = ("iesenv", "iesenv_baselines", "iesenv_agents")
#: The one module on the API page that is no package.
SB3_MODULE = "iesenv_agents.sb3"
_TOP = r"iesenv(?:_baselines|_agents)?"


def listed(commit):
    """The paths in `names.txt`, down to the end of this release's section."""
    paths = []
    for line in (HERE / "names.txt").read_text("utf-8").splitlines():
        if line.startswith("[") and line.strip("[]") not in commits_up_to(commit):
            break
        if line and not line.startswith(("#", "[")):
            module, names = line.split(": ")
            paths += [f"{module}:{name}" for name in names.split()]
    return paths


def all_modules():
    """The name of every module and package, and whether it is a package."""
    found = dict.fromkeys(PACKAGES, True)
    for top in PACKAGES:
        for module in pkgutil.walk_packages(importlib.import_module(top).__path__, f"{top}."):
            found[module.name] = module.ispkg
    return found


def exports():
    """The `__all__` of each package that has one."""
    packages = [name for name, is_package in all_modules().items() if is_package]
    modules = [importlib.import_module(name) for name in (*packages, SB3_MODULE)]
    return {x.__name__: sorted(x.__all__) for x in modules if hasattr(x, "__all__")}


def spelled_in(text):
    """The paths of the names that a text imports, or gives with their module."""
    paths = set()
    for module, names in re.findall(rf"from ({_TOP}[\w.]*) import ([\w, ]+)", text):
        paths |= {f"{module}:{name.strip()}" for name in names.split(",")}
    for dotted in re.findall(rf"\b{_TOP}(?:\.\w+)+", text):
        if not inspect.ismodule(pkgutil.resolve_name(dotted)) or _is_shadowed(dotted):
            paths.add(":".join(dotted.rsplit(".", 1)))
    return paths


def _is_shadowed(dotted):
    """Whether a function of a package has the name of one of its modules."""
    return not inspect.ismodule(signatures.find(":".join(dotted.rsplit(".", 1))))


def record_names(checkout, commit):
    paths = listed(commit)
    if commit != COMMITS[0]:  # all names of the first release are listed
        pages = [checkout / "README.md", *checkout.glob("docs/**/*.md")]
        text = "\n".join(x.read_text("utf-8") for x in (*pages, *checkout.glob("examples/*.py")))
        exported = [f"{module}:{name}" for module, names in exports().items() for name in names]
        paths = sorted({*paths, *exported, *spelled_in(text)})
    described = {
        path: signatures.describe(signatures.find(path), signatures.example_of(path))
        for path in paths
    }
    described["iesenv:__version__"] = {}  # it must exist, and its value will change
    return described
