import json
import os

import pytest

os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture
def cli(capsys):
    """Runs `iesenv ...` in this process. Returns the exit status, stdout and stderr."""
    from iesenv.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def cli_json(cli):
    """Runs `iesenv ... --json`, which must succeed, and returns the object that it printed."""

    def run(*arguments):
        status, out, err = cli(*arguments, "--json")
        assert status == 0, err
        return json.loads(out)

    return run


def pytest_configure(config):
    config.addinivalue_line("markers", "checked: CI runs it again with IESENV_CHECKED=1")
    config.addinivalue_line("markers", "slow: left out of the quick run, `-m 'not slow'`")


#: Between them these run every kernel: of the engine, the estimates and the searches.
CHECKED = (
    *("env/test_bad_input.py", "env/test_vector_copies.py", "agents/test_operators.py"),
    *("rules/test_rules.py", "guidance/test_estimates.py", "hindsight/test_tight_bounds.py"),
    "promise/test_random_cases.py::test_the_promise_holds[0-",
    "promise/test_random_cases.py::test_it_holds_on_the_hard_cases",
)


def pytest_itemcollected(item):
    if item.nodeid.removeprefix("tests/").startswith(CHECKED):
        item.add_marker("checked")


SMALL = """\
format: iesenv-case
version: 1
name: small
profiles:
  day: [0.5, 1.0]
nodes:
- {id: a, carrier: electricity, base_kv: 10, position: [0, 0]}
- {id: b, carrier: electricity, base_kv: 10, position: [1, 0]}
- {id: c, carrier: electricity, base_kv: 10, position: [1, 1]}
branches:
- {id: ab, from_node: a, to_node: b, kind: line, capacity_mw: 4, r_ohm: 1, switchable: true}
- {id: bc, from_node: b, to_node: c, kind: line, capacity_mw: 3, r_ohm: 2, switchable: true}
loads:
- {id: town, node: c, peak_mw: 2, profile: day}
sources:
- {id: grid, node: a, kind: grid, capacity_mw: 5, voltage_pu: 1}
"""


@pytest.fixture
def small(tmp_path):
    """Writes a three-bus case with some text replaced, and returns its path."""

    def write(old="", new="", name="small.yaml", encoding="utf-8"):
        assert old in SMALL
        path = tmp_path / name
        path.write_bytes((SMALL.replace(old, new) if old else SMALL + new).encode(encoding))
        return path

    return write
