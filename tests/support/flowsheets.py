"""Users' plants for tests: those of the method's tables, and random ones."""

import random

INFLOW = 18_446
A2O_WATER = {"S_F": 60, "S_A": 40, "S_I": 30, "S_NH4": 28, "S_PO4": 6, "S_ALK": 7, "X_I": 40, "X_S": 200, "X_H": 30}


def flowsheet(influent=None, **plant):
    return {"plant": {"kind": "flowsheet", **plant}, "influent": {"pattern": "constant", **(influent or {})}}


def bsm1_layout(last=None, **plant):
    sizes = zip((1000, 1000, 1333, 1333, 1333), (0, 0, 240, 240, 84), strict=True)
    tanks = [{"name": f"t{k}", "volume": volume, "kla": kla} for k, (volume, kla) in enumerate(sizes, start=1)]
    tanks[-1] |= last or {}
    recycles = [{"name": "internal", "from": "t5", "to": "t1", "flow": 55_338}]
    return flowsheet(**{"tanks": tanks, "recycles": recycles, "sludge": {"return": INFLOW, "waste": 385}} | plant)


def one_tank(srt, model="ideal", **plant):
    sludge = {"return": INFLOW, "waste": 6000 / srt, "waste_from": "tank"}
    tanks = [{"name": "tank", "volume": 6000, "oxygen": 2}]
    return flowsheet(**{"temperature": 12, "tanks": tanks, "sludge": sludge, "settler": {"kind": model}} | plant)


def anoxic_and_aerated():
    """A scenario's plant table alone."""
    return {
        "kind": "flowsheet",
        "tanks": [{"name": "anoxic", "volume": 2000}, {"name": "aerated", "volume": 4500, "oxygen": 2}],
        "recycles": [{"name": "nitrate", "from": "aerated", "to": "anoxic", "flow": 40_000}],
        "sludge": {"return": 18_000, "waste": 300},
        "settler": {"kind": "ideal"},
    }


def a2o(**plant):
    tanks = [{"name": f"t{k}", "volume": volume} for k, volume in enumerate((1000, 1500, 2000, 2000), start=1)]
    return flowsheet(
        {"components": A2O_WATER},
        biology="asm2d",
        temperature=20,
        tanks=[*tanks[:2], *(tank | {"oxygen": 2} for tank in tanks[2:])],
        recycles=[{"name": "internal", "from": "t4", "to": "t2", "flow": 36_892}],
        sludge={"return": 12_000, "waste": 300},
        settler={"area": 2500},
        **plant,
    )


def random_plant(seed, biology=None, most_tanks=8, loops=False):
    chance = random.Random(seed)
    biology, count = biology or chance.choice(["asm1", "asm2d"]), chance.randint(1, most_tanks)
    flow = 10 ** chance.uniform(2.5, 5.5)
    names, volume = [f"tank {k}" for k in range(count)], flow * chance.uniform(0.3, 0.9)
    shares = [chance.uniform(0.3, 1) for _ in names]
    tanks = [{"name": name, "volume": volume * share / sum(shares)} for name, share in zip(names, shares, strict=True)]
    for tank in tanks:
        air = [{"oxygen": chance.uniform(0.5, 3)}, {"kla": chance.uniform(40, 250)}, {}]
        tank |= chance.choice(air[:2] if tank is tanks[-1] else air)
    if count > 1 and chance.random() < 0.4:
        tanks[0]["feed"] = chance.uniform(0.4, 0.9)
        chance.choice(tanks[1:])["feed"] = 1 - tanks[0]["feed"]
    recycles = []
    for n in range(chance.randint(0, 3) * (count > 1)):
        source, target = chance.sample(range(count), 2)
        size = chance.uniform(0.5, 4) if source > target else chance.uniform(0.02, 0.12)
        recycles.append({"name": f"pump {n}", "from": names[source], "to": names[target], "flow": size * flow})
    substances = ["S_S", "S_ALK"] if biology == "asm1" else ["S_A", "S_ALK", "iron", "X_MeOH"]
    doses = [
        {"name": f"dose {n}", "to": chance.choice(names), "of": of, "rate": flow * chance.uniform(0.002, 0.02)}
        for n, of in enumerate(chance.sample(substances, chance.randint(0, 2)))
    ]
    from_tank, returned, srt = chance.random() < 0.4, chance.uniform(0.5, 1.5), chance.uniform(3, 22)
    sludge = {"return": returned * flow, "return_to": chance.choice([names[0], chance.choice(names)])}
    sludge |= {"waste": volume / srt / (1 if from_tank else 1 + 1 / returned)}
    sludge |= {"waste_from": names[-1] if from_tank else "underflow"}
    plant = flowsheet(
        {"q_i": flow / 24, "cod": chance.uniform(250, 600), "tkn": chance.uniform(35, 55)},
        biology=biology,
        temperature=chance.uniform(8, 25),
        tanks=tanks,
        recycles=recycles,
        doses=doses,
        sludge=sludge,
        settler={"kind": chance.choice(["layers", "ideal"]), "area": flow / chance.uniform(6, 16)},
        primary={"volume": chance.choice([0, flow / 20])},
    )
    if loops:
        sludge |= chance.choice([{"srt": srt}, {"mlss": chance.uniform(2000, 4000)}, {"return_ratio": 100 * returned}])
        plant["controller"] = {"cascade": chance.random() < 0.5}
        for recycle in recycles[:1]:
            recycle |= {"nitrate": 1} if recycle["flow"] > flow / 2 else {}
    return plant
