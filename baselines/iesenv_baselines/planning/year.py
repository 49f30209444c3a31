"""The modelled year of `district-hub`: demand and PV derived from weather, and the tariff.

    python -m iesenv_baselines.planning.year 723170TYA.CSV iesenv/case/bundled/district-hub.yaml

The weather file is in NREL's TMY3 format; this one ships in pvlib's `data` folder. Every shape and
coefficient here is assumed. Only the four prices are from Huang et al. (2022).
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from iesenv.files import write_text

#: How busy the district is, at some hours of a working day.
_ACTIVITY = {0: 0.15, 4: 0.0, 6: 0.15, 9: 0.9, 11: 1.0, 17: 0.95, 20: 0.8, 24: 0.15}
#: The time-of-use tariff, in 1000 CNY/MWh.
_VALLEY = 0.3818
_FLAT = 0.8395
_PEAK = 1.3222
_CRITICAL = 1.4409


def model_year(tmy3: str | Path) -> dict[str, list[float]]:
    """Hourly multipliers from 1 January, a Monday. Each demand peaks at 1."""
    weather = pd.read_csv(tmy3, skiprows=1)
    air = weather["Dry-bulb (C)"]
    sun = weather["GHI (W/m^2)"] / 1000
    time = pd.date_range("2018-01-01", periods=len(weather), freq="h")
    hour = time.hour.to_numpy()
    activity = np.interp(hour, list(_ACTIVITY), list(_ACTIVITY.values()))
    activity *= np.where(time.dayofweek < 5, 1.0, 0.75)
    # Buildings feel the air and the sun with a delay of some hours.
    felt = (air + 5 * sun).ewm(halflife=4).mean().to_numpy()
    demands = {
        "electricity": (0.45 + 0.55 * activity) * (1 + 0.006 * np.abs(felt - 18)),
        "heat": np.maximum(16 - felt, 0) * (0.85 + 0.15 * activity) + 1 + activity,
        "cooling": np.maximum(felt - 19, 0) * (0.5 + 0.5 * activity) + 0.3,
    }
    pv = 0.85 * sun * (1 - 0.004 * (air + 30 * sun - 25))
    tariff = np.select(
        [
            np.isin(time.month, (6, 7, 8)) & np.isin(hour, (11, 12, 20)),
            np.isin(hour, (10, 11, 12, 13, 14, 18, 19, 20)),
            (hour >= 7) & (hour < 23),
        ],
        [_CRITICAL, _PEAK, _FLAT],
        _VALLEY,
    )
    shapes = {name: values / values.max() for name, values in demands.items()} | {"pv": pv}
    return {name: x.round(3).tolist() for name, x in shapes.items()} | {"tariff": tariff.tolist()}


def write_year(tmy3: Path, case: Path) -> None:
    """Replace the profiles, which must be the last key, and keep the rest of the file as it is."""
    head = case.read_text(encoding="utf-8").partition("\nprofiles:")[0]
    year = {"profiles": model_year(tmy3)}
    text = yaml.safe_dump(year, default_flow_style=None, sort_keys=False, width=1000)
    write_text(case, f"{head}\n{text}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write a modelled year into a case file.")
    parser.add_argument("tmy3", type=Path)
    parser.add_argument("case", type=Path)
    write_year(**vars(parser.parse_args()))
