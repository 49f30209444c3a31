import re

import pytest

from iesenv import InputError
from iesenv.analysis.intact import check_intact
from iesenv.case import load_case
from iesenv.importers import import_network

FEEDER = """\
function mpc = tiny
% it's in kW and ohms; see the end ]
mpc.version = '2';
mpc.baseMVA = 20/2;
%{
mpc.baseMVA = 1;
%}
mpc.bus = [ %% Süd
    1 3 0    0   0 0 1 1 0 10 1 1   1;
    2 1 1000 500 0 0 1 1 0 10 1 1.1 0.9;
    5, 1, 2e3, 0, 0, 0, 1, 1, 0, ...
       sqrt(100), 1, 1.1, 0.9
    6 4 70   0   0 0 1 1 0 10 1 1.1 0.9;
];
mpc.gen = [1 0 0 Inf -Inf 1 100 1 10 0];
mpc.branch = [
    1 2 1 2 0 0 0 0 0 0 1;
    2 5 2 1 0 4 0 0 0 0 1;
    1 5 3 3 0 0 0 0 0 0 0;
];
mpc.bus_name = {'50% [north'; 'b;'};
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
volts = mpc.bus(1, BASE_KV) * 1e3;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (volts^2 / (mpc.baseMVA * 1e6));
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) ./ 1e3;
"""


def read(tmp_path, text):
    (tmp_path / "tiny.m").write_bytes(text.encode("cp1252"))
    return import_network(tmp_path / "tiny.m")


def test_kilowatts_and_ohms_are_converted_as_the_file_says(tmp_path):
    case, _, dropped = read(tmp_path, FEEDER)
    assert [(x.node, x.peak_mw, x.peak_mvar) for x in case.loads] == [("e2", 1, 0.5), ("e5", 2, 0)]
    lines = [(b.r_ohm, b.x_ohm, b.normally_open) for b in case.branches]
    assert lines == [(1, 2, False), (2, 1, False), (3, 3, True)]
    assert case.branches[1].capacity_mw == 4 and all(node.position for node in case.nodes)
    assert "out of service (e6; 0.07 MW)" in dropped[0]
    squared = 1 - 2 * (1 * 3 + 2 * 0.5 + 2 * 2) / 100
    assert check_intact(case).voltage_pu["e5"] == pytest.approx(squared**0.5)


def test_a_power_factor_further_down(tmp_path):
    text = FEEDER + "pf = 0.8;\nmpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));\n"
    assert [x.peak_mvar for x in read(tmp_path, text).case.loads] == [0.6, 1.2]


@pytest.mark.parametrize(
    "statement",
    [
        "system('touch ran')",
        "x = open('ran', 'w')",
        "x = __import__('pathlib').Path('ran').touch()",
        "mpc = scale_load(2, mpc);",
        "if heavy, mpc.bus(:, PD) = 9; end",
        "mpc.bus(0, PD) = 1;",
        "mpc.bus(2, :) = [];",
        "x = " + "(" * 400 + "1" + ")" * 400,
    ],
    ids=range(8),
)
def test_other_statements_are_refused_and_not_run(tmp_path, monkeypatch, statement):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"tiny\.m: line 27: cannot follow"):
        read(tmp_path, FEEDER + statement)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FEEDER[:200], "never closed"),
        (FEEDER.replace("2 5 2 1 0 4", "2 5 2 1 0"), "mpc.branch: row 2 has 10 values"),
        (FEEDER.replace("1000 500", "NaN 500"), "mpc.bus: row 2: PD is NaN"),
        (FEEDER.replace("    6 4 70", "    5 1 70"), "e5 appears twice"),
        ("", "mpc.bus: is missing"),
    ],
    ids=range(5),
)
def test_damaged_files(tmp_path, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read(tmp_path, text)


def test_a_feeder_and_a_spreadsheet_reach_a_score(cli, cli_json, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tiny.m").write_text(FEEDER, encoding="utf-8")
    (tmp_path / "p.csv").write_text("Hour;Load;E5;Price\n1;30;0,5;7\n2;60;2;8\n")
    found = cli_json("import", "tiny.m", "--profiles", "p.csv")
    assert (found["counts"]["ties"], found["electric_load_mw"]) == (1, 3)
    assert "(price)" in found["dropped"][-1]
    case = load_case("tiny.yaml")
    assert [case.profiles[x.profile] for x in case.loads] == [(0.5, 1), (0.25, 1)]
    frail = "fragilities: {overhead_line: {wind: {points: [[0, 1]]}}}"
    (tmp_path / "frail.yaml").write_text(f"name: frail\ninclude: tiny.yaml\n{frail}")
    scores = cli_json("evaluate", "frail.yaml", "--episodes", 1, "--agents", "passive,hindsight")
    assert 0 < scores["bound"] <= scores["agents"]["passive"]["cost"] * (1 + 1e-9)
    assert scores["bound"] == pytest.approx(scores["agents"]["hindsight"]["cost"], rel=1e-3)

    assert "may hold your edits" in cli("import", "tiny.m")[2]
    assert "is an input" in cli("import", "tiny.m", "--out", "tiny.m")[2]
    assert "iesenv import" in cli("check", "tiny.m")[2]
