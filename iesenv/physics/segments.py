from types import SimpleNamespace

import numpy as np

from iesenv.engine import segments
from iesenv.physics.hours import Hours


def solve_segmented(program, period, steps, **options):
    return segments.solve_segmented(
        program, Hours(SimpleNamespace(period=period), (), np.atleast_2d(steps)), **options
    )
