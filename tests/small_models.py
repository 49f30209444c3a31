"""Models with a known character: quick, endless, or a long LP."""

import numpy as np
from scipy import sparse

from iesenv.model import Model


def covering(items=14, binary=True, share=0.5):
    """Choose items that cover a share of five totals. Returns the model, its weights and costs."""
    rng = np.random.default_rng(0)
    weights = rng.integers(10, 100, size=(items, 5))
    costs = weights.sum(axis=1) + 50 * rng.random(items)
    model = Model(scale=3.0)
    chosen = model.variables("chosen", range(items), binary=binary)
    model.require("covered", chosen @ weights >= share * weights.sum(axis=0), range(5))
    model.minimise(chosen * costs + 7)
    return model, weights, costs


def market_split(slack=np.inf):
    """No solver proves this soon. Without slack, none finds a solution either."""
    weights = np.random.default_rng(0).integers(100, size=(60, 7))
    model = Model()
    chosen = model.variables("chosen", range(60), binary=True)
    over = model.variables("over", range(7), upper=slack)
    under = model.variables("under", range(7), upper=slack)
    model.require("split", chosen @ weights - over + under == weights.sum(axis=0) // 2, range(7))
    model.minimise(over + under)
    return model


def packing(size, per_column):
    """A random LP, whose bases fill in, so that it takes long for its size."""
    rng = np.random.default_rng(0)
    entries = size * per_column
    places = (rng.integers(size, size=entries), rng.integers(size, size=entries))
    matrix = sparse.csc_array((rng.random(entries), places), shape=(size, size))
    model = Model()
    amount = model.variables("amount", range(size), upper=10)
    model.require("fits", amount @ matrix <= 1, range(size))
    model.minimise(amount * -rng.random(size))
    return model
