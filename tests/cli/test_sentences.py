"""The studies' sentences say what happened, also at the extremes."""

from types import SimpleNamespace

import pytest

from iesenv.cli import audit, harden, plan, restore
from iesenv.report.numbers import amount, percent


@pytest.mark.parametrize(
    ("rate", "samples", "sentence"),
    [
        (0, 10, "Load was dropped in 10 of 10 outcomes within budget 3."),
        (9999 / 10_000, 10_000, "Load was dropped in 1 of 10,000 outcomes within budget 3."),
        (1, 10, "No load was dropped in any of 10 outcomes within budget 3."),
    ],
)
def test_restore_counts_the_outcomes_that_drop_load(rate, samples, sentence):
    data = {"success_rate": rate, "samples": samples, "sample_budget": 3, "test": "adverse"}
    assert restore._trials(data) == sentence


def test_rounding_turns_no_share_into_none_or_all():
    shares = [0, 1e-5, 0.5, 0.9999, 1]
    assert [percent(share) for share in shares] == ["0.0%", "<0.1%", "50.0%", ">99.9%", "100.0%"]
    assert [amount(value) for value in (0.0312, 39875.2)] == ["0.0312", "39,875"]


def test_an_unfinished_search_does_not_call_every_attack_harmless():
    assert "harm" in harden._worst_attack(SimpleNamespace(attack=(), status="optimal"))
    unfinished = SimpleNamespace(attack=(), status="time_limit")
    assert harden._worst_attack(unfinished) == "Worst attack found: none so far"


def test_plan_gives_no_reason_or_share_for_what_did_not_happen():
    drawn = {"scenarios": 5, "dropped": 0, "dropped_for": {}}
    assert plan._drawn(drawn, neglecting=False) == "5 disasters kept, and none dropped."
    assert "%" not in plan._shares({"disasters": 0, "pipe": 0, "inertia": 0})


def test_an_audit_that_measured_nothing_claims_nothing():
    summary = {"targets": {"voltage": 0.01}}
    assert audit._verdict(summary | {"voltage": 0.0}) == "Every error is within target."
    assert audit._verdict(summary | {"voltage": None}).startswith("No error that has a target")
