"""Planners and studies learn from the mechanisms what a case needs."""

import pytest

from benchmarks.promise.states import random_stateful_case
from benchmarks.promise.terms import random_case_with_terms
from iesenv import InputError, load_case
from iesenv.rules import catalog
from iesenv.rules.catalog import needs_by_option, require_support
from iesenv.rules.needs import Need
from iesenv.rules.rule import Mechanism


def test_the_mechanisms_agree_with_the_released_list():
    cases = [*map(random_stateful_case, range(40)), *map(random_case_with_terms, range(20))]
    seen = set()
    for case in cases:
        needs = needs_by_option(case)
        assert {x for x, need in needs.items() if need == Need.COMMITMENT} == set(case.states)
        seen |= needs.keys()
    assert len(seen) == 8


def test_a_study_refuses_only_what_it_does_not_support():
    case = load_case("ries-33-20-32").replace(drop_hours=2)
    assert require_support(case, "a study", Need.DROP_COSTS | Need.AGREEMENTS) is case
    with pytest.raises(InputError, match="has drop_hours, which a study cannot model"):
        require_support(case, "a study", Need.AGREEMENTS)


def test_a_new_mechanism_is_asked_too(monkeypatch):
    class Icing(Mechanism):
        @classmethod
        def needs(cls, case):
            return {"icing": Need.COMMITMENT}

    monkeypatch.setattr(catalog, "MECHANISMS", (*catalog.MECHANISMS, Icing))
    with pytest.raises(InputError, match="has icing"):
        require_support(load_case("ries-33-20-32"), "hardening")
