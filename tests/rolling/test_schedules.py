"""What the planners expect of a schedule, against what the environment makes of it."""

import gymnasium as gym
import numpy as np
import pytest

from iesenv.env.actions import Command
from iesenv.rules import fleet, units
from iesenv_baselines.hindsight.commitment.schedule import Availability, simple_schedule
from iesenv_baselines.hindsight.problem import foreseen
from iesenv_baselines.rolling.futures import Future
from shortages import plant, with_generator
from tiny import start


def random_schedule(problem, rng, hours_kept):
    """Each request lasts `hours_kept`. Some generators get no order."""
    schedule = simple_schedule(problem, rng.permutation(problem.jobs).tolist())
    routes = fleet.routes_of(problem.env.network)
    for row in range(0, len(problem.steps), hours_kept):
        schedule.wanted[row:] = rng.random(schedule.wanted.shape[1]) < 0.8
        goals = rng.integers(routes.first[:-1], routes.first[1:])
        schedule.sent_to[row:] = np.where(rng.random(len(goals)) < 0.8, goals, fleet.DEPOT)
    return schedule


def follow(env, schedule, steps):
    """Step through a schedule with every switch closed. Returns the parts that were ready."""
    converters = env.network.units - env.network.converters.start
    ready = []
    for wanted, goals in zip(schedule.wanted[:steps], schedule.sent_to[:steps], strict=True):
        command = Command.passive(env.network)
        command.switching[:] = True
        command.fleet[goals[goals != fleet.DEPOT]] = 1
        command.coupling[converters] = np.where(wanted, np.nan, 0)
        command.repair_in_order(schedule.order)
        env.apply(command)
        ready.append(env.state.episode().ready.tolist())
    return ready


def assert_foresees(env, rng, hours_kept):
    """From the start, and from a later state that may be in mid-drive or mid-start."""
    availability = Availability(env)
    for steps in (rng.integers(1, env.scenario.horizon // 2), None):
        problem = foreseen(env)
        schedule = random_schedule(problem, rng, hours_kept)
        expected = availability.ready(problem, schedule)
        islanded = problem.islanded(expected & problem.closable)
        assert np.array_equal(availability.active(problem, expected), islanded)
        assert follow(env, schedule, steps) == expected[:steps].tolist()


def test_schedules_come_about_as_foreseen_in_winter():
    """Without floors no unit trips, and without relighting no other job appears."""
    case = gym.make("iesenv/Winter33-v0").unwrapped.case
    case = case.replace(
        converters=[
            converter.replace(unit=converter.unit.replace(minimum=0, ramp_per_h=1))
            if converter.unit
            else converter
            for converter in case.converters
        ],
        loads=[load.replace(relight_hours=None) for load in case.loads],
    )
    env = gym.make("iesenv/Winter33-v0", case=case).unwrapped
    for seed, hours_kept in enumerate((1, 2, 2, 6, 6)):
        env.reset(seed=seed)
        assert_foresees(env, np.random.default_rng(seed), hours_kept)


@pytest.mark.parametrize("seed", range(30))
def test_a_unit_starts_as_foreseen_through_damage_and_dead_buses(seed):
    rng = np.random.default_rng(seed)
    case = plant(
        minimum=0,
        start_hours=int(rng.integers(1, 4)),
        running=bool(rng.integers(2)),
        black_start=bool(rng.integers(2)),
    )
    damage = [(part, int(rng.integers(8)), int(rng.integers(1, 4))) for part in ("a-b", "turbine")]
    env = start(case, damage, horizon=20, event_end=8, restore_start=8)
    assert_foresees(env, rng, hours_kept=int(rng.integers(1, 4)))


@pytest.mark.parametrize("seed", range(10))
def test_a_generator_is_parked_as_foreseen_and_no_sooner_than_it_can_be(seed):
    rng = np.random.default_rng(seed)
    env = start(with_generator(fuel=3), horizon=16)
    assert_foresees(env.fork(), rng, hours_kept=1)

    follow(env, random_schedule(foreseen(env), rng, 1), steps=seed)
    routes = fleet.routes_of(env.network)
    for hookup, hours in enumerate(fleet.hours_to_reach(routes, env.state)):
        schedule = simple_schedule(foreseen(env), [])
        schedule.sent_to[:] = hookup
        ready = np.array(follow(env.fork(), schedule, None))
        assert ready[:, routes.hookups[hookup]].tolist().index(True) == hours


def test_a_unit_is_wanted_from_its_start_up_on():
    unit = units.units_of(start(plant(start_hours=2)).network)
    on = np.array([[0, 0, 0, 1, 1, 0, 0, 0, 1, 0]], dtype=bool).T
    assert units.wanted_for(unit, on).ravel().tolist() == [0, 1, 1, 1, 1, 0, 1, 1, 1, 0]


def test_a_future_knows_that_a_unit_cannot_start_in_a_dead_island():
    """The line is back in hour 3, and the turbine runs from hour 4 on."""
    env = start(plant(running=False, black_start=False), [("a-b", 0, 3)], horizon=6)
    future = Future(Availability(env))
    future.imagine(env.fork())
    future.cost(simple_schedule(future.problem(), []))
    assert (future.lp.throughput().ravel() > 0).tolist() == [False] * 4 + [True] * 2
