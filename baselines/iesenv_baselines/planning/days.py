"""A case's year, and the few days that stand for it."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage

from iesenv.case import Case
from iesenv.case.profiles import column_key, read_profiles
from iesenv.errors import InputError, suggest
from iesenv.physics import Period, Timeline, TimelineBuilder, compile_period
from iesenv.rules.switching import Topology

#: A column that peaks at so many times its profile's peak is more likely in MW than a multiplier.
_SUSPECT_PEAK = 2


class NormalDay(NamedTuple):
    """The mean of some days of the profiles."""

    timeline: Timeline
    #: The days that it stands for, counted from 0, and how many they make in a year.
    members: list[int]
    weight: float
    #: Which parts work, by hour and part.
    active: np.ndarray

    @property
    def name(self) -> str:
        """After the first day that it stands for, counted from 1."""
        return f"day-{self.members[0] + 1}"


def representative_days(period: Period, count: int) -> list[NormalDay]:
    """Each load's peak day as it is, and the other days in `count` groups by Ward's clustering.

    A group's mean stands for it, so the year's energy is kept exactly.
    """
    case = period.network.case
    hours = max(map(len, case.profiles.values()), default=24)
    days = math.ceil(hours / 24)
    table = TimelineBuilder(period).profiles(0, 24 * days).reshape(days, 24, -1)
    slot = {name: i for i, name in enumerate(case.profiles)}
    demands = [slot[load.profile] for load in case.loads if load.profile]
    peaks = sorted({int(table[:, :, i].max(axis=1).argmax()) for i in demands})
    others = np.delete(np.arange(days), peaks)
    labels = np.arange(len(others))
    if len(others) > count:
        spread = np.ptp(table, axis=(0, 1))
        features = (table[others] / np.where(spread > 0, spread, 1)).reshape(len(others), -1)
        labels = cut_tree(linkage(features, "ward"), count).ravel()
    groups = [[day] for day in peaks] + [others[labels == k].tolist() for k in np.unique(labels)]
    means = np.concatenate([table[group].mean(axis=0) for group in groups])
    reduced = case.replace(profiles={name: means[:, i].tolist() for name, i in slot.items()})
    builder = TimelineBuilder(compile_period(reduced))
    network = period.network
    topology = Topology(period.network)
    layout = topology.resolve(np.ones(len(network.parts), dtype=bool), network.normally_closed)
    active = np.tile(topology.energised(layout), (24, 1))
    # No event comes within the day, so pipe content and inertia stay untouched.
    return [
        NormalDay(builder.build(24, 24 * i, event_start=24), group, 365 * len(group) / days, active)
        for i, group in enumerate(groups)
    ]


def with_profiles(case: Case, path: str | Path) -> Case:
    """The case with a CSV file's hourly columns in place of its own.

    A column named after a profile holds multipliers. One named after a load holds its MW.
    """
    profiles = dict(case.profiles)
    loads = {load.id: load for load in case.loads}
    names = {column_key(name): name for name in (*loads, *profiles)}
    for column, values in read_profiles(path).items():
        name = names.get(column, column)
        place = f"{path}: column '{name}'"
        peak = float(values.max())
        if len(values) % 24:
            raise InputError(f"{place}: has {len(values)} hours. Give whole days from midnight.")
        if values.min() < 0:
            raise InputError(f"{place}: falls to {values.min():g}. Give no value below 0.")
        if name in case.profiles:
            users = [load.id for load in case.loads if load.profile == name]
            if users and peak > _SUSPECT_PEAK * max(1, *case.profiles[name]):
                raise InputError(
                    f"{place}: reaches {peak:g}, but multiplies the peak load. If it is in MW, "
                    f"name the column '{users[0]}'."
                )
            profiles[name] = tuple(values.tolist())
        elif name in loads:
            profiles[name] = tuple((values / (peak or 1)).tolist())
            old = loads[name]
            mvar = old.peak_mvar * peak / (old.peak_mw or 1)
            loads[name] = old.replace(peak_mw=peak, peak_mvar=mvar, profile=name)
        else:
            fix = suggest(name, [*case.profiles, *loads])
            raise InputError(f"{place}: is no profile or load of case '{case.name}'. {fix}")
    used = {load.profile for load in loads.values()}
    used |= {name for source in case.sources for name in (source.profile, source.price_profile)}
    return case.replace(
        profiles={name: values for name, values in profiles.items() if name in used},
        loads=list(loads.values()),
        notes=(*case.notes, f"Profiles named in {Path(path).name} were replaced by that file's."),
    )
