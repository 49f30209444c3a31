"""A bundle's class declares its fields, and each bundle has exactly those."""

import pickle

import numpy as np
import pytest

from iesenv.compiled import Bundle
from iesenv.compiled.fields import Floats, IntTable


class Store(Bundle):
    level: float
    prices: Floats


class Plant(Bundle):
    store: Store
    links: IntTable


def test_fields_get_their_declared_types_in_their_declared_order():
    store = Store(prices=[1, 2], level=0)
    store.level = 0.7
    assert store.level == 0.7 and store.prices.dtype == float
    assert store.is_like(Store(level=1.5, prices=np.zeros(2)))


def test_copies_and_inner_bundles_keep_their_class():
    plant = Plant(store=Store(level=3, prices=[]), links=np.zeros((0, 2)))
    for twin in (plant.copy(), pickle.loads(pickle.dumps(plant))):
        assert (type(twin), type(twin.store), twin.store.level) == (Plant, Store, 3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Store(level=0), "prices: is declared, but got no value"),
        (lambda: Store(level=0, prices=[], price=1), "price: is not declared"),
        (lambda: Store(level=[0], prices=[]), "level: has 1 dimensions"),
        (lambda: Plant(store=Bundle(level=0.0), links=[[1]]), "declared as a Store"),
        (lambda: Plant(store=Store(level=0, prices=[]), links=[[0.5]]), "links: holds float64"),
    ],
)
def test_a_value_that_does_not_fit_is_refused(make, message):
    with pytest.raises(TypeError, match=message):
        make()
