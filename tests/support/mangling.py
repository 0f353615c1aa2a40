"""Ways to spoil what is sound."""

import copy

from wwtp_sim.scenario.changes import declared_settings

NUMBERS = [0, -0.0, -1, 1, 0.5, 5e-324, 1e-12, 1e9, 1e154, 1e308, -1e308, 2**63, 10**400, float("inf"), float("nan")]
WORDS = ["", "off", "auto", "file", "fm1", "../x.json", "a\nb", "\0", "é" * 3000, "\ud800", "kind", "controller.kind"]
ODD = [*NUMBERS, *WORDS, True, False, None, [], {}, [[]], [1, "a"], {"": {}}, [None] * 3]
SCRAPS = [
    b"[",
    b"{",
    b'"',
    b"\\",
    b"\n",
    b"\0",
    b"\xff",
    b"[" * 2000,
    b"9" * 5000,
    b"a." * 300,
    b"=",
    b"1979-05-27",
    b"nan",
]


def mutated(chance, data, times=1):
    holder = [copy.deepcopy(data)]
    for _ in range(times):
        parent, key = holder, 0
        while parent[key] and isinstance(node := parent[key], dict | list) and chance.random() < 0.92:
            parent, key = node, chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
        roll = chance.random()
        if roll < 0.15 and parent is not holder:
            value = parent.pop(key)
            if isinstance(parent, dict) and roll < 0.08:
                parent[chance.choice(WORDS)] = value
        else:
            parent[key] = copy.deepcopy(chance.choice(NUMBERS if roll < 0.55 else ODD))
    return holder[0]


def scrambled(chance, text):
    at = chance.randrange(len(text) + 1)
    return text[:at] + chance.choice(SCRAPS) + text[at + chance.choice([0, 1, 9, len(text)]) :]


def extreme(chance, plant, controller):
    """A setting at one end of what it allows."""
    key, setting = chance.choice(list(declared_settings(plant, controller).items())[1:])
    if setting.choices or setting.low is None:
        return key, chance.choice(list(setting.choices or (True, False)))
    return key, chance.choice([setting.low, setting.high, setting.low + 5e-324, setting.blank or setting.high])
