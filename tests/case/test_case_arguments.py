"""Each public function names the argument that it cannot use, and says what to give."""

import inspect
import math
from pathlib import Path

import numpy as np
import pytest

import iesenv.case
from iesenv import InputError, importers
from iesenv.case import generator, load_case, save_case
from iesenv.case.generator import generate_case
from iesenv.case.profiles import read_profiles
from iesenv.importers import import_network

FILES = Path(__file__).parents[1] / "importers/files"
NEVER = [math.nan, math.inf, -1.5, [1], {"a": 1}, np.zeros(2), b"x", object()]
PATH = [*NEVER, 3, True, "", ".", "a\0b"]
SIZE = [*NEVER, None, 0, -1, 2.5, 20_001, 10**30, 10**400]
OPTIONS = {
    "sheet": NEVER,
    "encoding": [*NEVER, 8, "a\0"],
    "decimal": [*NEVER, ";", ""],
    "step_minutes": [*NEVER, 0, 1440, 10**400, "15"],
    "from_midnight": [*NEVER, "no"],
    "time_column": [*NEVER, 1],
}
#: For each function, a sound call and the values that each argument refuses.
CALLS = {
    load_case: ({}, {"case": [*PATH, None]}),
    save_case: (
        {"case": load_case("iegs-13-6"), "path": "saved.yaml"},
        {"case": [*NEVER, None, "iegs-13-6"], "path": [*PATH, None]},
    ),
    generate_case: (
        {},
        {
            "buses": [*SIZE, 1, "33", ""],
            "gas_nodes": [*SIZE, "20"],
            "heat_nodes": [*SIZE, "32"],
            "seed": [*NEVER, None, -1, 0.5, "0", 10**400],
            "name": NEVER,
        },
    ),
    import_network: (
        {"path": FILES / "tight_limits.m"},
        {
            "path": [*PATH, None],
            "power_flow": [*NEVER, "ac", ""],
            "profiles": PATH,
            "keep_limits": [*NEVER, "no", 2],
            **OPTIONS,
        },
    ),
    read_profiles: ({"path": FILES / "hour_labels.csv"}, {"path": [*PATH, None], **OPTIONS}),
}


@pytest.mark.parametrize(
    ("function", "argument"),
    [(function, argument) for function, (_, bad) in CALLS.items() for argument in bad],
)
def test_a_bad_argument_is_named_with_its_fix(function, argument, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sound, bad = CALLS[function]
    for value in bad[argument]:
        with pytest.raises(InputError, match=rf"^[\w, ]*{argument}.*\. (Give|Use|Did|Reduce) "):
            function(**sound | {argument: value})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("package", [iesenv.case, generator, importers])
def test_the_table_has_every_public_argument(package):
    for function in filter(inspect.isfunction, (getattr(package, x) for x in package.__all__)):
        for name, parameter in inspect.signature(function).parameters.items():
            assert parameter.kind is parameter.VAR_KEYWORD or name in CALLS[function][1]


def test_a_misspelt_option_is_named():
    with pytest.raises(InputError, match="Did you mean 'keep_limits'"):
        import_network(FILES / "tight_limits.m", keep_limit=True)


def test_numpy_values_and_paths_as_text_work():
    assert generate_case(*np.array([5, 2, 3, 1])) == generate_case(5, 2, 3, 1)
    options = {"keep_limits": np.True_, "step_minutes": np.float32(60)}
    paths = {"path": str(FILES / "tight_limits.m"), "profiles": str(FILES / "hour_labels.csv")}
    assert import_network(**paths, **options).case.branches[0].capacity_mw == 60
