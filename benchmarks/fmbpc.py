"""FMBPC against fixed DO and the ammonium cascade, on BSM1's layout in dry, rain and storm weather.

Each of the two gets the best of 48 tunings in dry weather: that with the lowest effluent index among those that use no
more energy than a fixed DO of 2 mg/l. The official weather is used if WWTP_REFERENCE_DATA has it.
"""

import os
from itertools import product
from pathlib import Path

from wwtp_sim import load_scenario
from wwtp_sim.files.influent import read_influent
from wwtp_sim.files.options import ReadOptions
from wwtp_sim.simulation.batch import simulate_briefly
from wwtp_sim.simulation.models import with_models

WEATHERS = ("dry", "rain", "storm")
TANKS = [{"name": f"anoxic {k}", "volume": 1000} for k in (1, 2)]
TANKS += [{"name": f"aeration {k}", "volume": 1333, "oxygen": 2} for k in (1, 2, 3)]
RECYCLE = {"name": "internal", "from": "aeration 3", "to": "anoxic 1", "flow": 55_338, "nitrate": 1}
PLANT = {"kind": "flowsheet", "tanks": TANKS, "recycles": [RECYCLE]}
SETPOINTS = {"setpoints.nh4": (1, 1.5, 2, 3)}
CASCADE = SETPOINTS | {"controller.nh4_gain": (0.5, 1, 3, 8), "controller.nh4_integral_h": (3, 12, 100)}
FMBPC = SETPOINTS | {"controller.horizon": (8, 12, 20, 32), "controller.move_share": (0.4, 0.7, 1)}


def scores(scenario, weather):
    """Of the second week."""
    path = Path(os.environ.get("WWTP_REFERENCE_DATA", ""), "bsm1", f"{weather}.csv")
    if path.is_file():
        scenario = scenario.with_influent(read_influent(path.read_bytes(), path.name, ReadOptions()).table)
    else:
        scenario = scenario.with_settings({"influent.pattern": weather})
    return simulate_briefly(scenario).metrics


def tuned(scenario, grid, most_kwh):
    tunings = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    tried = [(scores(scenario.with_settings(tuning), "dry"), tuning) for tuning in tunings]
    return min((pair for pair in tried if pair[0]["energy_kwh"] <= most_kwh), key=lambda pair: pair[0]["eqi"])[1]


def main():
    fixed = load_scenario({"plant": PLANT, "duration_h": 335.75, "score_from_h": 167.75})
    cascade = fixed.with_settings({"controller.cascade": True})
    fmbpc = with_models(fixed.with_settings({"controller.kind": "fmbpc"}))  # one model, of the constant influent
    most_kwh, rivals = scores(fixed, "dry")["energy_kwh"], {"Fixed DO": fixed}
    for name, scenario, grid in (("Cascade", cascade, CASCADE), ("FMBPC", fmbpc, FMBPC)):
        print(name, tuning := tuned(scenario, grid, most_kwh))
        rivals[name] = scenario.with_settings(tuning)
    print(f"{'':<16}{'kWh/d':>8}{'EQI':>8}{'h out':>8}{'peak NH4':>10}")
    for weather, (name, scenario) in product(WEATHERS, rivals.items()):
        m = scores(scenario, weather)
        figures = f"{m['energy_kwh'] / 7:8.0f}{m['eqi']:8.0f}{m['hours_over_limit']:8.1f}{m['peak_nh4']:10.1f}"
        print(f"{weather:<6}{name:<10}{figures}")


if __name__ == "__main__":
    main()
