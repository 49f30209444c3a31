"""With IESENV_CHECKED=1, compiled code refuses a stray index and a lossy assignment."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from iesenv.compiled import Bundle
from iesenv.compiled.checking import check_assignment

#: Prints what each of some calls gives or raises. The mode is fixed when iesenv is imported.
PROGRAM = """
import json, sys
import numpy as np
from iesenv.compiled import Bundle, entry

@entry
def read(b, i): return b.row[i]
@entry
def read_table(b, i, j): return b.table[i][j]
@entry
def write(b, i, value): b.row[i] = value; return b.row[i]
@entry
def length(b, start, stop): return len(b.row[start:stop])
@entry
def set_level(b, value): b.level = value; return b.level
@entry
def set_flag(b, value): b.flags[0] = value; return b.flags[0]
@entry
def set_small(b, value): b.small[0] = value; return b.small[0]
@entry
def set_single(b, value): b.single[0] = value; return float(b.single[0])

def set_from_python(b, value): b.level = value; return b.level

found = {}
for call in sys.argv[1:]:
    b = Bundle(
        before=7, row=np.arange(3), table=np.arange(6).reshape(2, 3), level=0,
        flags=np.zeros(1, bool), small=np.zeros(1, np.int8), single=np.zeros(1, np.float32),
    )
    try:
        found[call] = eval(call)
    except (IndexError, ValueError) as error:
        found[call] = f"{type(error).__name__}: {error}"
print(json.dumps(found))
"""
ALLOWED = {
    "read(b, 0)": 0,
    "read(b, 2)": 2,
    "read_table(b, 1, 2)": 5,
    "write(b, 2, 4.0)": 4,
    "length(b, 1, 99)": 2,
    "length(b, 3, 3)": 0,
    "set_level(b, -3.0)": -3,
    "set_flag(b, 1)": True,
    "set_flag(b, 0.0)": False,
    "set_small(b, -128)": -128,
    "set_single(b, 0.1)": float(np.float32(0.1)),
    "set_from_python(b, 2.0)": 2,
}
STRAY = [
    *("read(b, -1)", "read(b, 3)", "read_table(b, 2, 0)", "read_table(b, 0, 3)"),
    *("read_table(b, -1, 0)", "write(b, -1, 0.0)", "write(b, 3, 0.0)"),
    *("length(b, -1, 2)", "length(b, 4, 9)", "length(b, 0, -1)"),
]
LOSSY = [
    *("write(b, 0, 0.5)", "set_level(b, 0.7)", "set_level(b, np.nan)", "set_level(b, 2.0**63)"),
    *("set_flag(b, 2)", "set_flag(b, 0.5)", "set_small(b, 128)", "set_single(b, 1e39)"),
    "set_from_python(b, 0.7)",
]


def run(folder, checked, calls):
    (folder / "calls.py").write_text(PROGRAM)
    variables = os.environ | {"IESENV_CHECKED": checked}
    command = [sys.executable, folder / "calls.py", *calls]
    return json.loads(subprocess.check_output(command, env=variables))


@pytest.mark.slow
def test_only_the_checked_mode_refuses_and_the_modes_share_no_cache(tmp_path):
    unchecked = run(tmp_path, "0", [*ALLOWED, "read(b, -1)", "set_level(b, 0.7)"])
    assert unchecked == ALLOWED | {"read(b, -1)": 7, "set_level(b, 0.7)": 0}

    checked = run(tmp_path, "1", [*ALLOWED, *STRAY, *LOSSY])
    assert {call: checked[call] for call in ALLOWED} == ALLOWED
    assert [call for call in STRAY if not str(checked[call]).startswith("IndexError")] == []
    assert [call for call in LOSSY if not str(checked[call]).startswith("ValueError")] == []
    assert "read_table" in checked["read_table(b, 2, 0)"]


@pytest.mark.parametrize(
    ("value", "dtype"), [(0.7, int), (np.nan, int), (2, bool), (300, np.int8), (2049, np.float16)]
)
def test_a_lossy_assignment_from_python_is_found(value, dtype):
    check_assignment("level", 1, np.dtype(dtype))
    with pytest.raises(ValueError, match=r"level: .* loses its value"):
        check_assignment("level", value, np.dtype(dtype))


def test_an_inner_bundle_keeps_the_lengths_that_compiled_code_trusts():
    outer = Bundle(inner=Bundle(first=np.zeros(1), second=np.zeros(2)))
    outer.inner = Bundle(first=np.ones(1), second=np.ones(2))
    for other in (Bundle(first=np.zeros(2), second=np.zeros(1)), 0):
        with pytest.raises(ValueError, match="same fields and shapes"):
            outer.inner = other
    assert outer.inner.second.tolist() == [1, 1]
