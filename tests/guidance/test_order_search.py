"""The shared search for an order, on jobs whose best order is known: Smith's rule."""

import numpy as np
import pytest

from iesenv.guidance.order_search import interpreted, make_greedy, make_local_search


class Jobs:
    """One crew, and jobs that each cost their weight in every hour until they are done."""

    def __init__(self, seed):
        self.hours, self.weights = np.random.default_rng(seed).uniform(1, 9, (2, 7))
        self.best = np.argsort(self.hours / self.weights).tolist()
        self.late = False

    def harm(self, job):
        return self.weights[job] / self.hours[job]

    def price(self, order):
        return self.hours[order].cumsum() @ self.weights[order]

    def improved(self, order, keep=0, by_target=True, replaces=True):
        improve = make_local_search(
            interpreted,
            Jobs.price,
            lambda jobs: jobs.late,
            sweeps_by_target=by_target,
            swap_replaces_move=replaces,
        )
        order = list(order)
        improve(self, order, order.copy(), keep, reach=7, rounds=99, tolerance=1e-9)
        return order


@pytest.mark.parametrize(("keeps", "expected"), [(True, [0, 1, 2]), (False, [2, 1, 0])])
def test_greedy_follows_smiths_rule_and_breaks_ties_as_told(keeps, expected):
    sort = make_greedy(interpreted, Jobs.harm, lambda jobs, job: None, ties_keep_order=keeps)
    jobs = Jobs(0)
    order = list(range(7))
    sort(jobs, order)
    assert order == jobs.best
    jobs.weights = jobs.hours
    order = [0, 1, 2]
    sort(jobs, order)
    assert order == expected


@pytest.mark.parametrize("by_target", [False, True])
@pytest.mark.parametrize("replaces", [False, True])
def test_the_local_search_reaches_smiths_rule(by_target, replaces):
    for jobs in map(Jobs, range(5)):
        assert jobs.improved(jobs.best[::-1], by_target=by_target, replaces=replaces) == jobs.best


def test_the_local_search_keeps_the_first_jobs_and_stops_when_late():
    jobs = Jobs(0)
    worst = jobs.best[::-1]
    assert jobs.improved(worst, keep=2) == worst[:2] + jobs.best[:-2]
    jobs.late = True
    assert jobs.improved(worst) == worst
