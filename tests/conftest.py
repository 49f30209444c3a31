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


#: Between them these run every kernel: of the engine, the estimates and the searches.
CHECKED = (
    *("safety/test_bad_input.py", "safety/test_vector_copies.py", "winter/test_operators.py"),
    *("core/test_rules.py", "core/test_estimates.py", "core/test_tight_bounds.py"),
    "promise/test_random_cases.py::test_the_promise_holds[0-",
    "promise/test_random_cases.py::test_it_holds_on_the_hard_cases",
)


def pytest_itemcollected(item):
    if item.nodeid.removeprefix("tests/").startswith(CHECKED):
        item.add_marker("checked")
