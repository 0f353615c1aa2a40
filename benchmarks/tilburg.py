"""The calibration of a real plant: Tilburg, fitted on days 30 to 180 and judged on days 180 to 270.

    WWTP_REFERENCE_DATA=FOLDER python benchmarks/tilburg.py [--wider] [--report=FILE.html]

It runs `wwtp-sim calibrate` on tilburg/influent.csv and online.csv as they are, and then judges the fitted scenario
apart from that command. --wider fits the loops' tuning and the hydrolysis too. It exits with 1 if a
target is missed; that of ten minutes is for the default constants.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from wwtp_sim import load_scenario, simulate

DATA = Path(os.environ["WWTP_REFERENCE_DATA"]) / "tilburg"
FIRST_READING_D = 0.052  # of the influent file; the command finds that by itself
# Volumes and flows are the plant's. The set-point, the fixed air and the most air are read from days 30 to 180.
# The settler, the loops' tuning and the diffusers are not known, and are assumed.
PLANT = """
version = 1
title = "Tilburg"
controller = { cascade = true, nh4_gain = 0.3, nh4_integral_h = 100 }
setpoints = { nh4 = 1.56 }
limits = { do_setpoint_min = 0.1, a1.air_max = 2700, a2.air_max = 2700, a3.air_max = 2700 }

[plant]
kind = "flowsheet"
tanks = [
    { name = "anoxic", volume = 10920 },
    { name = "facultative", volume = 10100, air = 510 },
    { name = "a1", volume = 11179, oxygen = 0.5 },
    { name = "a2", volume = 11179, oxygen = 0.5 },
    { name = "a3", volume = 11179, oxygen = 0.5 },
]
recycles = [{ name = "nitrate", from = "a3", to = "anoxic", flow = 235200 }]
sludge = { return = 38400, waste = 732 }
settler = { kind = "ideal" }
air = { efficiency = 70 }
"""
MATCHES = {"nh4": "NH4", "a3.S_NO": "NO3", "air": "Q_air_2+Q_air_3+Q_air_4+Q_air_5"}
WIDER = """influent.inert_factor plant.mu_a plant.k_nh plant.k_oa plant.eta_g plant.k_oh plant.air.alpha setpoints.nh4
controller.nh4_gain limits.do_setpoint_max limits.do_setpoint_min plant.k_h plant.eta_h"""


def calibrated(folder):
    (folder / "plant.toml").write_text(PLANT, encoding="utf-8")
    words = [folder / "plant.toml", "--influent", DATA / "influent.csv", "--measured", DATA / "online.csv"]
    words += [f"--match={signal}={column}" for signal, column in MATCHES.items()]
    words += ["--level=mlss=4750", "--warm-up=30", "--judge-from=180", "--out", folder / "fitted.toml"]
    for word in sys.argv[1:]:
        words += [f"--fit={key}" for key in WIDER.split()] if word == "--wider" else [word]
    subprocess.run([sys.executable, "-m", "wwtp_sim", "calibrate", *words], check=True)
    return load_scenario(folder / "fitted.toml")


def main():
    began = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        fitted = calibrated(Path(folder))
    minutes, run = (time.perf_counter() - began) / 60, simulate(fitted).table
    log = pd.read_csv(DATA / "online.csv", parse_dates=["DATETIME"])
    log["air"], run["air"] = log[["Q_air_3", "Q_air_4", "Q_air_5"]].sum(axis=1), run["air"] - run["facultative.air"]
    day = (log["DATETIME"] - log["DATETIME"].min()) / pd.Timedelta(days=1) + FIRST_READING_D
    fitted_on, judged = day.between(30, 180), day.between(180, 270)
    mlss = run["mlss"][run["time_h"] >= 180 * 24].mean()
    met = [4300 <= mlss <= 5200, minutes < 10 or "--wider" in sys.argv]
    print(f"\n{'Days 180 to 270':<16}{'measured':>10}{'model':>10}{'RMSE':>10}{'of the mean':>14}")
    for column, signal in (("NH4", "nh4"), ("NO3", "a3.S_NO"), ("air", "air")):
        measured, modelled = log[column][judged], np.interp(24 * day[judged], run["time_h"], run[signal])
        errors = [np.sqrt(np.mean((guess - measured) ** 2)) for guess in (modelled, log[column][fitted_on].mean())]
        print(f"{column:<16}{measured.mean():>10.4g}{modelled.mean():>10.4g}{errors[0]:>10.4g}{errors[1]:>14.4g}")
        met.append(abs(modelled.mean() - measured.mean()) <= (0.1 * measured.mean() if column == "air" else 1))
    print(f"MLSS {mlss:.0f} mg/l; {minutes:.1f} min; the targets are {'met' if all(met) else 'MISSED'}.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
