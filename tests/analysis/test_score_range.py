"""A score is a range while the bound is loose."""

from dataclasses import replace

import pytest

from iesenv.analysis.episodes import setup_for
from iesenv.analysis.evaluation import RANGES, evaluate
from iesenv.report.page import render_page
from iesenv_agents import load_agent
from iesenv_baselines import hindsight
from tiny import spokes


def scored(share):
    """With each bound lowered to this share of the optimum."""

    def weaker(env):
        plan = hindsight(env, gap=1e-6)
        return replace(plan, bound=share * plan.bound)

    agents = [load_agent("passive"), load_agent("random"), "hindsight"]
    return evaluate(setup_for(spokes(), "test"), agents, range(4), weaker)


@pytest.mark.slow
def test_the_range_holds_the_score_against_the_optimum():
    exact, loose = scored(1), scored(0.5)
    for name, agent in exact.agents.items():
        ends = sorted([agent.score, loose.agents[name].score])
        assert loose.score_range(name) == pytest.approx(ends, abs=1e-5)
        assert loose.summary()["agents"][name]["score_range"] == pytest.approx(ends, abs=1e-5)
    text = f"{loose.agents['hindsight'].score:.3f} to 1.000"
    assert loose.score_text("hindsight") == text and loose.score_text("passive") == "0.000"
    assert text in render_page(loose) and RANGES in render_page(loose)


@pytest.mark.slow
def test_a_bound_within_five_percent_gives_one_number():
    result = scored(0.96)
    assert result.score_range("hindsight") is None and RANGES not in render_page(result)
    assert result.score_text("hindsight") == f"{result.agents['hindsight'].score:.3f}"
