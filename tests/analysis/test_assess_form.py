"""`assess(case, **options)`, beside the task that it stands for."""

import numpy as np
import pytest

from iesenv import InputError
from iesenv.analysis.assessment import AssessmentTask, assess
from iesenv.analysis.episodes import Setup
from iesenv.case import save_case
from iesenv.hazards.regional_wind import RegionalWind


def test_every_way_to_name_a_case_and_a_wind_gives_the_same_samples(star, tmp_path):
    save_case(star, path := tmp_path / "star.yaml")
    storm, options = RegionalWind(wind_ms=41, crews=2), {"samples": 3, "crews": 2, "seed": 4}
    task = AssessmentTask(Setup("iesenv/Hubs33-v0", options={"case": star}), storm, seed=4)
    expected = assess(study=task, samples=3).samples
    assert expected["lost_mwh"].sum() > 0
    for found in (
        assess(star, wind=41, **options),
        assess(path, wind=12 * [41], **options),
        assess(str(path), wind={"east": 41, "all": 41}, **options),
        assess(case=star, hazard=storm.data(), **options),
        assess("Windstorm33", case=path, wind="41", **options),
    ):
        assert found.samples.equals(expected)


def test_a_callable_is_an_agent(star):
    def idle(observation, env):
        return np.zeros(env.action_space.shape)

    assert assess(star, 1, wind=41, agent=idle).summary()["agent"] == "idle"


@pytest.mark.parametrize("size", [1e-3, 1e3])
def test_a_scaled_case_loses_the_same_shares(star, size):
    scaled = star.replace(
        loads=[x.replace(peak_mw=size * x.peak_mw) for x in star.loads],
        branches=[x.replace(capacity_mw=9 * size) for x in star.branches],
        sources=[x.replace(capacity_mw=9 * size) for x in star.sources],
    )
    one, other = (assess(case, 3, wind=41).samples for case in (star, scaled))
    assert other["SEL"].tolist() == pytest.approx(one["SEL"].tolist())
    assert other["lost_mwh"].sum() == pytest.approx(size * one["lost_mwh"].sum())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"study": 5}, "case: is 5"),
        ({"study": "hubs-33"}, "hubs-33-20"),
        ({"study": "absent.yaml"}, "neither a file nor a bundled case"),
        ({"study": "hubs-33-20", "case": "hubs-33-20"}, "given twice"),
        ({"study": AssessmentTask(Setup("iesenv/Hubs33-v0"), RegionalWind()), "seed": 1}, "seed:"),
        ({"samples": {"wind": 41}}, "samples: is"),
        ({"cov": "low"}, "cov: is 'low'"),
        ({"runner": 2}, "runner: is 2"),
        ({"crew": 2}, "Did you mean 'crews'"),
        ({"wind": 41, "hazard": "earthquake"}, "Give one of the two"),
        ({"wind": {"area-1": "strong"}}, "wind_ms"),
        ({"agent": "priority"}, "load_agent"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        assess(**arguments)
