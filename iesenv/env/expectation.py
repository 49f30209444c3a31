"""What the operator expects of the hours to come: the latest forecast, and the errors seen now."""

import numpy as np

from iesenv.env.core import DisasterEnv
from iesenv.hazards.imagination import MEMORY
from iesenv.hazards.scenario import Forecast


def latest_forecast(env: DisasterEnv) -> Forecast:
    """The warning, with the severity and the times of the last update so far."""
    return env.scenario.warning_at(env.state.t)


def expected_errors(env: DisasterEnv, forecast: Forecast | None = None) -> np.ndarray:
    """By step, the expected over the normal MW of each load and then each source.

    That is what the hazard does if the forecast comes true, by default the latest. What differs
    from it in the present step is expected to fade.
    """
    horizon = env.scenario.horizon
    now = env.state.t
    expected = env.hazard.expected(env.network, forecast or latest_forecast(env), horizon)
    seen = env.seen_errors(expected[now])
    due = expected[now]
    surprise = np.divide(seen, due, out=np.ones(len(seen)), where=due > 0) - 1
    fading = MEMORY ** np.maximum(np.arange(horizon) - now, 0)
    return np.asarray(expected * (1 + np.outer(fading, surprise)))
