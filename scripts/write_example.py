"""Write the synthetic record that the manual's calibration walks through. No real plant is behind it.

It is the template `pre-denitrification` with other constants, through an autumn, seen by noisy instruments.
"""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from wwtp_sim import load_scenario, simulate
from wwtp_sim.core.table import InfluentTable

TRUE = {"plant.mu_a": 0.4, "influent.fractions.inert_solids": 26, "plant.eta_g": 0.6, "plant.air.alpha": 0.5}
FILE = Path(__file__).resolve().parents[1] / "data" / "examples" / "synthetic-plant.csv"
DAYS, STEP_H, START = 63, 2, datetime(2024, 9, 30)


def influent(random: np.random.Generator) -> InfluentTable:
    time_h = np.arange(0, 24 * DAYS + 1, STEP_H, dtype=float)
    days = np.arange(DAYS)

    def by_day(values: np.ndarray) -> np.ndarray:
        return np.interp(time_h, 24 * days + 12, values)

    rain = by_day(np.convolve(random.exponential(0.5, DAYS) * (random.random(DAYS) < 0.15), [1, 0.5, 0.2])[:DAYS])
    load = by_day((1 - 0.12 * (days % 7 > 4)) * random.lognormal(0, 0.07, DAYS)) / (1 + rain)
    flow = 790 * (1 - 0.28 * np.cos(2 * np.pi * (time_h - 3) / 24) + rain)
    celsius = 18 - 6 * time_h / time_h[-1] - rain
    return InfluentTable(time_h, {"q_i": flow, "s_i": 470 * load, "TKN": 47 * load, "temperature": celsius})


def text() -> str:
    random = np.random.default_rng(7)
    settings = TRUE | {"influent.q_i": "auto", "duration_h": 24 * DAYS}
    run = simulate(load_scenario("pre-denitrification").with_influent(influent(random), settings)).table
    online, day = run.iloc[:: 12 * STEP_H], run["time_h"] // 24

    def probe(signal: str, noise: float) -> np.ndarray:
        return online[signal].to_numpy() * random.normal(1, noise, len(online))

    def composite(signal: str, noise: float, every: int) -> np.ndarray:
        means = (run[signal] * run["q_i"]).groupby(day).sum() / run["q_i"].groupby(day).sum()
        cells = np.full(len(online), np.nan)
        cells[:: every * 24 // STEP_H] = (means * random.normal(1, noise, DAYS))[::every]
        return cells

    columns = {
        "Inflow (m3/h)": probe("q_i", 0.01),
        "Water temperature (°C)": probe("temperature", 0.005),
        "Aeration tank NH4-N (mg/l)": probe("nh4", 0.1),
        "Air flow (Nm3/h)": probe("air", 0.03),
        "Influent COD (mg/l)": composite("influent.COD", 0.03, 1),
        "Influent TKN (mg/l)": composite("influent.TKN", 0.03, 1),
        "Effluent NO3-N (mg/l)": composite("effluent.NO3", 0.05, 1),
        "MLSS (g/l)": composite("mlss", 0.03, 2) / 1000,
    }
    ammonium = columns["Aeration tank NH4-N (mg/l)"]
    ammonium[250:286], ammonium[400] = ammonium[250], 9999  # faults, for the checks to find
    lines = ["Synthetic data made by wwtp-sim: no real plant", ",".join(["Time", *columns])]
    for hours, row in zip(online["time_h"], np.column_stack(list(columns.values())), strict=True):
        cells = ("" if np.isnan(value) else f"{value:.4g}" for value in row)
        lines.append(",".join([f"{START + timedelta(hours=round(hours)):%Y-%m-%d %H:%M}", *cells]))
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    FILE.write_text(text(), encoding="utf-8")
