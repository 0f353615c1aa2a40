"""The parts of a user's plant and how they are joined: all that decides its settings, signals and diagram."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from wwtp_sim.core.errors import InputError, is_text, quoted
from wwtp_sim.process.asm1 import ASM1
from wwtp_sim.process.asm2d import ASM2D
from wwtp_sim.process.biology import Biology
from wwtp_sim.process.train import MOST

BIOLOGIES = {"asm1": ASM1, "asm2d": ASM2D}
SETTLERS = {"layers": "Ten layers", "ideal": "Ideal: loses no solids"}
CURRENCIES = {"eur": "€", "usd": "$", "gbp": "£", "other": "¤"}
PARTS = {"tanks": "tank", "recycles": "recycle", "doses": "dose"}  # the lists of the table `plant`
UNDERFLOW, IRON = "underflow", "iron"
_RESERVED, _LONGEST_NAME = ("influent", "effluent", UNDERFLOW), 40
# Of a scenario that lists no tanks: the parts of the home scenario, at BSM1's size.
_USUAL = {
    "tanks": [
        {"name": "anoxic", "volume": 2000},
        *({"name": f"aeration {k}", "volume": 1333, "oxygen": 2} for k in (1, 2, 3)),
    ],
    "recycles": [{"name": "nitrate", "from": "aeration 3", "to": "anoxic", "flow": 55_338}],
}


class Tank(NamedTuple):
    name: str
    aerated: bool  # as the run starts; any tank can get air later
    looped: bool  # it starts with a DO set-point


class Recycle(NamedTuple):
    name: str
    source: int
    target: int


class Dose(NamedTuple):
    name: str
    target: int
    of: str


class Layout(NamedTuple):
    biology_kind: str
    tanks: tuple[Tank, ...]
    recycles: tuple[Recycle, ...]
    doses: tuple[Dose, ...]
    step_fed: tuple[int, ...]  # the tanks after the first that start with a share of the influent
    return_to: int
    waste_from_tank: bool
    layered: bool
    primary: bool
    currency: str

    @property
    def biology(self) -> Biology:
        return BIOLOGIES[self.biology_kind]

    @property
    def money(self) -> str:
        return CURRENCIES[self.currency]

    @property
    def names(self) -> list[str]:
        return [tank.name for tank in self.tanks]

    @property
    def probed(self) -> int:
        """The tank whose DO and ammonium an operator watches: the last with a DO loop, or else with air."""
        return max(range(len(self.tanks)), key=lambda k: (self.tanks[k].looped, self.tanks[k].aerated, k))

    def anoxic_zone(self, recycle: Recycle) -> range:
        """The unaerated tanks that a recycle feeds, or else just the one that it leads to."""
        later = range(recycle.target + 1, len(self.tanks))
        end = next((k for k in later if self.tanks[k].aerated or self.tanks[recycle.target].aerated), len(self.tanks))
        return range(recycle.target, end)

    def state_of(self, tank: int, component: str) -> int:
        return tank * len(self.biology.components) + self.biology.place(component)


def completed(table: Mapping[str, Any]) -> Mapping[str, Any]:
    return table if "tanks" in table else {**_USUAL, **table}


def dosable(biology: Biology) -> dict[str, str]:
    choices = {name: f"{what} ({name})" for name, what in biology.components.items()}
    return choices | ({IRON: "iron salt, as Fe"} if "X_MeOH" in choices else {})


def read_layout(table: Mapping[str, Any]) -> Layout:
    """Only the structure is checked here. Each refusal starts with the key at fault."""
    table = completed(table)
    tanks, recycles, doses = (_parts(table, part) for part in PARTS)
    if not tanks:
        raise InputError(f"plant.tanks must hold 1 to {MOST} tanks, not none.")
    _check_names([part for parts in (tanks, recycles, doses) for part in parts])
    names = [tank["name"] for tank in tanks]
    sludge, settler, primary, tariff = (_table(table, name) for name in ("sludge", "settler", "primary", "tariff"))
    biology = _choice("biology", table.get("biology", "asm1"), list(BIOLOGIES))

    def tank_in(part: str, given: Mapping[str, Any], key: str) -> int:
        return names.index(_choice(f"{part}.{given['name']}.{key}", given.get(key), names, "the name of a tank: "))

    def substance(dose: Mapping[str, Any]) -> str:
        if dose.get("of") in (IRON, "X_MeOH") and biology != "asm2d":
            raise InputError(f'plant.doses.{dose["name"]}.of is a metal, which needs plant.biology = "asm2d".')
        return _choice(f"doses.{dose['name']}.of", dose.get("of"), list(dosable(BIOLOGIES[biology])))

    _require("tanks", tanks, "volume")
    _require("recycles", recycles, "flow", "nitrate")
    _require("doses", doses, "rate")
    pumps = tuple(Recycle(r["name"], tank_in("recycles", r, "from"), tank_in("recycles", r, "to")) for r in recycles)
    for pump in pumps:
        if pump.source == pump.target:
            raise InputError(f"plant.recycles.{pump.name}.to must be another tank than the one that it draws from.")
    wasting = _choice("sludge.waste_from", sludge.get("waste_from", UNDERFLOW), [UNDERFLOW, names[-1]])
    return Layout(
        biology,
        tuple(Tank(t["name"], _given(t, "oxygen", "kla", "air"), _given(t, "oxygen")) for t in tanks),
        pumps,
        tuple(Dose(dose["name"], tank_in("doses", dose, "to"), substance(dose)) for dose in doses),
        tuple(k for k, tank in enumerate(tanks) if k and _given(tank, "feed")),
        names.index(_choice("sludge.return_to", sludge.get("return_to", names[0]), names, "the name of a tank: ")),
        wasting != UNDERFLOW,
        _choice("settler.kind", settler.get("kind", "layers"), list(SETTLERS)) == "layers",
        _given(primary, "volume"),
        _choice("tariff.currency", tariff.get("currency", "eur"), list(CURRENCIES)),
    )


def _parts(table: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    parts = table.get(key, [])
    if not isinstance(parts, list) or not all(isinstance(part, dict) for part in parts):
        raise InputError(f"plant.{key} must be a list of tables, each with a name.")
    if len(parts) > MOST:
        raise InputError(f"plant.{key} may hold at most {MOST} {key}, not {len(parts)}.")
    for place, part in enumerate(parts, start=1):
        name = part.get("name", "")
        if not (is_text(name, _LONGEST_NAME) and name.isprintable() and name == name.strip() and name[:1] not in "_"):
            raise InputError(
                f"plant.{key}: the name of {PARTS[key]} {place} must be text of 1 to {_LONGEST_NAME} characters, "
                f"with no space at its ends and no _ at its start, not {quoted(name)}."
            )
    return parts


def _check_names(parts: Sequence[Mapping[str, Any]]) -> None:
    taken: set[str] = set()
    for name in (part["name"] for part in parts):
        if name.casefold() in _RESERVED:
            raise InputError(f"No part can have the name {quoted(name)}, which is that of a stream.")
        if name.casefold() in taken:
            raise InputError(f"Two parts have the name {quoted(name)}; each tank, recycle and dose needs its own.")
        taken.add(name.casefold())


def _table(table: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    if not isinstance(table.get(key, {}), dict):
        raise InputError(f"plant.{key} must be a table of settings, not {quoted(table[key])}.")
    return table.get(key, {})


def _require(key: str, parts: Sequence[Mapping[str, Any]], *either: str) -> None:
    for part in parts:
        if not part.keys() & either:
            raise InputError(f"plant.{key}.{part['name']}.{either[0]} is missing.")


def _choice(key: str, value: Any, choices: list[str], what: str = "") -> str:
    if value not in choices:
        given = "and is missing" if value is None else f"not {quoted(value)}"
        raise InputError(f"plant.{key} must be {what}one of {', '.join(choices)}, {given}.")
    return value


def _given(table: Mapping[str, Any], *keys: str) -> bool:
    return any(isinstance(value := table.get(key), int | float) and value > 0 for key in keys)
