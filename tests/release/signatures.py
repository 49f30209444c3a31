"""Describes a function, class or constant as data, and finds what would break its users."""

import dataclasses
import functools
import importlib
import inspect

from pydantic import BaseModel

from release.values import fields_of, losses, plain

POSITIONAL = ("positional_only", "positional_or_keyword")
VARIADIC = ("var_positional", "var_keyword")
#: Besides the public names, a class's users may rely on these.
SPECIAL = ("__call__", "__getitem__", "__iter__", "__len__", "__enter__", "__exit__")


def find(path):
    """The object at a path such as `iesenv.case:Case`."""
    module, name = path.split(":")
    return getattr(importlib.import_module(module), name)


def example_of(path):
    """An instance, for the classes whose attributes exist only on one. Otherwise None."""

    def environment():
        env = find("iesenv.env.core:DisasterEnv")()
        env.reset(seed=0)
        return env

    makers = {
        "iesenv:DisasterEnv": environment,
        "iesenv.model:Model": lambda: find(path)(),
        "iesenv.env.core:DisasterEnv": environment,
        "iesenv.physics:Program": lambda: find(path)(),
        "iesenv.physics:TimelineBuilder": lambda: find(path)(environment().period),
        "iesenv.physics.audit:Findings": lambda: find(path)(),
    }
    return makers[path]() if path in makers else None


def describe(thing, example=None):
    """What a program can rely on. Annotations are left out, as they may change."""
    if inspect.isclass(thing):
        return _describe_class(thing, example)
    if callable(thing):
        return {"parameters": _parameters(thing)}
    return {"value": plain(thing)}


def breaks(old, thing, example=None):
    """One line for each way in which `thing` fails a program written for the description `old`."""
    if "value" in old:
        return losses(old["value"], plain(thing), "value")
    if not callable(thing):
        return ["can no longer be called"]
    found = _parameter_breaks(old["parameters"], _parameters(thing))
    if "methods" not in old:
        return found
    if not inspect.isclass(thing):
        return [*found, "is no longer a class"]
    found += [
        f"is no longer a {base}" for base in old["bases"] if not issubclass(thing, find(base))
    ]
    abstract = set(getattr(thing, "__abstractmethods__", ())) - set(old["abstract"])
    found += [f"{name}: subclasses must now define it" for name in sorted(abstract)]
    for name, parameters in old["methods"].items():
        if not callable(getattr(thing, name, None)):
            found.append(f"{name}(): is gone")
            continue
        now = _method_parameters(thing, name)
        found += [f"{name}(): {line}" for line in _parameter_breaks(parameters, now)]
        if name in old["class_methods"] and not _is_class_method(thing, name):
            found.append(f"{name}(): now needs an instance")
    for name in old["attributes"]:
        if not (name in fields_of(thing) or hasattr(thing, name) or hasattr(example, name)):
            found.append(f"{name}: is gone")
        elif name not in fields_of(thing) and _is_method(thing, name):
            found.append(f"{name}: is now a method")
    return found


def _describe_class(kind, example):
    own = [base for base in kind.__mro__ if _is_ours(base, kind)]
    names = {name for base in own for name in vars(base)}
    names |= {*fields_of(kind), *getattr(example, "__dict__", ())}
    names = sorted(
        name
        for name in names
        if name in SPECIAL or not name.startswith(("_", "model_config", "model_post_init"))
    )
    methods = [name for name in names if name not in fields_of(kind) and _is_method(kind, name)]
    return {
        "parameters": _parameters(kind),
        "bases": [path for base in kind.__mro__[1:-1] if (path := _public_path(base))],
        "abstract": sorted(getattr(kind, "__abstractmethods__", ())),
        "methods": {name: _method_parameters(kind, name) for name in methods},
        "class_methods": [name for name in methods if _is_class_method(kind, name)],
        "attributes": [name for name in names if name not in methods],
    }


def _is_ours(base, kind):
    return base.__module__.startswith("iesenv") or base.__module__ == kind.__module__


def _public_path(base):
    """Where a program finds a base class to catch or test for, or None if it is internal."""
    packages = ("builtins", "iesenv", "iesenv.case", "iesenv.hazards", "gymnasium", "pydantic")
    for package in packages:
        if getattr(importlib.import_module(package), base.__name__, None) is base:
            return f"{package}:{base.__name__}"
    return None


def _is_method(kind, name):
    member = inspect.getattr_static(kind, name, None)
    return inspect.isroutine(member) and not isinstance(member, functools.cached_property)


def _is_class_method(kind, name):
    return isinstance(inspect.getattr_static(kind, name, None), classmethod | staticmethod)


def _method_parameters(kind, name):
    parameters = _parameters(getattr(kind, name))
    return parameters if _is_class_method(kind, name) else parameters[1:]  # without self


def _parameters(thing):
    factories = {}
    if inspect.isclass(thing):
        if issubclass(thing, BaseException) and not inspect.isfunction(thing.__init__):
            return [{"name": "args", "kind": "var_positional"}]
        if issubclass(thing, BaseModel):
            thing.model_rebuild()  # until it is built, a model's signature is (**data)
            factories = {name: x.default_factory for name, x in thing.model_fields.items()}
        elif dataclasses.is_dataclass(thing):
            factories = {x.name: x.default_factory for x in dataclasses.fields(thing)}
    described = []
    for name, parameter in inspect.signature(thing).parameters.items():
        entry = {"name": name, "kind": parameter.kind.name.lower()}
        if parameter.default is not parameter.empty:
            default = factories[name]() if callable(factories.get(name)) else parameter.default
            entry["default_fields" if fields_of(type(default)) else "default"] = plain(default)
        described.append(entry)
    return described


def _is_optional(parameter):
    return "default" in parameter or "default_fields" in parameter


def _parameter_breaks(old, new):
    found = []
    by_name = {x["name"]: x for x in new if x["kind"] not in VARIADIC}
    in_order = [x for x in new if x["kind"] in POSITIONAL]
    known = set()
    for position, was in enumerate(old):
        name, kind = was["name"], was["kind"]
        if kind in VARIADIC:
            if all(x["kind"] != kind for x in new):
                found.append(f"*{name}: is gone")
            continue
        at_position = in_order[position] if position < len(in_order) else None
        now = at_position if kind == "positional_only" else by_name.get(name)
        if now is None:
            found.append(f"{name}: is gone")
            continue
        known.add(now["name"])
        if kind in POSITIONAL and now is not at_position:
            found.append(f"{name}: is no longer positional argument {position + 1}")
        if kind != "positional_only" and now["kind"] == "positional_only":
            found.append(f"{name}: can no longer be given by name")
        found += _default_breaks(was, now)
    for name, now in by_name.items():
        if name not in known and not _is_optional(now):
            found.append(f"{name}: is new and required")
    if any(x["kind"] == "var_positional" for x in old):
        taken = [x["name"] for x in in_order if x["name"] not in known]
        found += [f"{name}: takes the place of a variable argument" for name in taken]
    return found


def _default_breaks(was, now):
    place = f"{was['name']}: default"
    if _is_optional(was) and not _is_optional(now):
        return [f"{was['name']}: is now required"]
    if "default_fields" in was:  # an object as a default may gain fields
        return losses(was["default_fields"], now.get("default_fields"), place)
    if "default" in was:
        default = now.get("default", now.get("default_fields"))
        if losses(was["default"], default) or losses(default, was["default"]):
            return [f"{place}: was {was['default']!r}, is {default!r}"]
    return []
