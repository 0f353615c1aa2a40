"""A user's plant of BSM1's size against bsm2-python's 14 days, and its cost against the number of tanks.

    PYTHONPATH=SCRATCH python benchmarks/flowsheet.py

It needs bsm2-python, as bsm1.py does. Times are CPU times, with the kernels compiled and no result cached.
"""

from bsm1 import dry_weather, seconds, theirs

from wwtp_sim import load_scenario, simulate, steady_state
from wwtp_sim.plants.flowsheet import steady

YEAR_H = 365 * 24
EVERY_LOOP = {
    "controller.cascade": True,
    "plant.recycles.nitrate.nitrate": 1,
    "plant.sludge.return_ratio": 100,
    "plant.sludge.srt": 10,
}


def plant(count, hours=336):
    """BSM1's volume in equal tanks, three fifths of them with a DO loop."""
    tanks = [
        {"name": f"{k}", "volume": 6000 / count} | ({"oxygen": 2} if k >= 0.4 * count else {}) for k in range(count)
    ]
    recycles = [{"name": "nitrate", "from": f"{count - 1}", "to": "0", "flow": 55_338}]
    table = {"kind": "flowsheet", "tanks": tanks, "recycles": recycles}
    return load_scenario({"plant": table, "influent": {"pattern": "dry"}, "duration_h": hours})


def afresh(work, scenario, repeats):
    return seconds(lambda: (steady._rest.cache_clear(), work(scenario)), repeats)


def main():
    simulate(plant(5))
    peer, _ = theirs(dry_weather())
    print(f"{'bsm2-python, 14 days':<34}{peer:8.3f} s")
    for name, took, target in (
        ("a steady state", afresh(steady_state, plant(5), 9), 0.01),
        ("a year", afresh(simulate, plant(5, YEAR_H), 1), 0.5),
        ("a year, with every kind of loop", afresh(simulate, plant(5, YEAR_H).with_settings(EVERY_LOOP), 1), 0.5),
    ):
        print(f"{name:<34}{took:8.3f} s {took / peer:8.4f} of that (target {target})")
    for name, work in (("a steady state", steady_state), ("14 days, with their start", simulate)):
        five, ten, twenty = (afresh(work, plant(count), 5) for count in (5, 10, 20))
        print(f"{name:<34}{five:8.3f} s for 5 tanks; {ten / five:.1f} times that for 10, {twenty / five:.1f} for 20")


if __name__ == "__main__":
    main()
