"""FMBPC above the plant's loops: it moves the inputs that it is given, and the loops keep the rest."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import create_model

from wwtp_sim.control.fmbpc import Pair, Steering
from wwtp_sim.control.pid import Pid
from wwtp_sim.control.status import roughly, unstable
from wwtp_sim.core.arrays import Array, Row
from wwtp_sim.core.config import AnyConfig
from wwtp_sim.core.controller import Controller, Move, Preset
from wwtp_sim.core.errors import InputError, unknown
from wwtp_sim.core.plant import Point
from wwtp_sim.fuzzy.model import AUTO, NO_MODEL, FuzzyModel
from wwtp_sim.plants.flowsheet import rules
from wwtp_sim.plants.flowsheet.controllers import Loops, loops_in_force
from wwtp_sim.plants.flowsheet.layout import Layout
from wwtp_sim.plants.flowsheet.pairing import DO, NONE, WORDS, FmbpcTuning, choices, pairs
from wwtp_sim.plants.flowsheet.settings import layout_of
from wwtp_sim.plants.flowsheet.signals import OUTSIDE_ITS_DATA

# By the last part of an input's name: the kind of part, and its settings that FMBPC overrules.
_OVERRULED = {
    "air": ("tanks", ["oxygen", "air", "on_min", "off_min"]),
    "flow": ("recycles", ["flow", "nitrate"]),
    "rate": ("doses", ["rate"]),
}


def model_of(config: AnyConfig) -> FuzzyModel | None:
    """The one that is named, if it has the chosen outputs and inputs."""
    model = config.models.get(config.controller.model)
    return None if model is None or rules.misfit(model, config) else model


def steered(config: AnyConfig) -> list[Pair]:
    return [pair for pair in pairs(config) if getattr(config.controller, f"{pair.input}_hand") is None]


class Fmbpc(Loops):
    kind = "fmbpc"
    label = "FMBPC"
    identifies = True
    presets = (Preset("FMBPC", {}, "Fuzzy predictive control, on a model identified for this plant.", rival=True),)
    sweep: ClassVar = {"controller.horizon": [8, 12, 20, 32, 48], "setpoints.nh4": [0.5, 1, 2, 3]}
    work = 2
    memory = (*Loops.memory, "steering")
    steering: Steering | None = None
    _acting: tuple[Pair, ...] = ()  # the pairs of the last step

    def loops(self) -> Mapping[str, Pid]:
        return loops_in_force(self.config, led=self.config.controller.leads_oxygen() and bool(model_of(self.config)))

    def configure(self, config: AnyConfig) -> None:
        super().configure(config)
        model, self._pairs = model_of(config), steered(config)
        if model is None:
            self.steering = None
        elif self.steering is None or self.steering.observer.layout.model is not model:
            self.steering = Steering(rules.layout_for(model, self.plant), rules.per_step(model))

    def step(self, seen: Row) -> Move:
        """An input whose sensor has failed goes back to its loop."""
        asked, diagnostics = super().step(seen)
        if self.steering is None:
            return Move(asked, diagnostics)
        for pair in self._pairs:
            if pair.output != "nh4":  # the loops watch that one
                self.watch(pair.output, seen, pair.input)
        self._acting = tuple(pair for pair in self._pairs if not self.has_failed(pair.output))
        sample, horizon = round(seen["time_h"] / self.plant.sample_h), self.config.controller.horizon
        wanted = self.steering.step(sample, seen, self.last, self._acting, horizon)
        diagnostics = {"fallback": float(len(wanted) < len(self._pairs))}
        diagnostics["outside_model"] = float(self.steering.observer.outside)
        for pair in self._acting:
            diagnostics[f"{pair.name}_reference"] = self.steering.reference[pair.output]
            diagnostics[f"{pair.name}_limited"] = float(wanted.get(pair.input) in (pair.low, pair.high))
            diagnostics |= {"no3": seen[pair.output]} if pair.name == "no3" else {}
        return Move(asked | wanted, diagnostics)

    def plain(self) -> bool:
        return self.steering is None and super().plain()

    def explain(self, point: Point) -> Row:
        return self.steering.explain() if self.steering else {}

    def prediction(self) -> dict[str, Array]:
        return self.steering.prediction() if self.steering and self._acting else {}

    def status(self, row: Row) -> str:
        if self.steering is None:
            return f"FMBPC has no model yet, so the loops go on. {super().status(row)}"
        outside = OUTSIDE_ITS_DATA.sentence if row["outside_model"] else ""
        said = [self.trouble(row), self.breach(row), outside, self._hindrance(row, self.steering), self._limited(row)]
        if any(said):
            return " ".join(filter(None, dict.fromkeys(said)))
        moves = " and ".join(f"the {WORDS[pair.name]} with {self._told(pair, row)}" for pair in self._acting)
        return f"The effluent is within its permit. {f'FMBPC steers {moves}' if moves else 'Its inputs are in hand'}."

    def _hindrance(self, row: Row, steering: Steering) -> str:
        for pair in self._pairs:
            if pair not in self._acting:
                return (
                    f"The {WORDS[pair.name]} probe has failed, so FMBPC has left {self._told(pair, row)} to the loops."
                )
        if row["fallback"]:
            return "The model gives no usable prediction, so FMBPC has left its inputs to the loops."
        for pair in self._acting:
            wanted, label = steering.wanted[pair.input], self.plant.actuators[pair.input].label
            if wanted in (pair.low, pair.high) and abs(row[pair.input] - wanted) <= 1e-6 * wanted:
                side, unit = "maximum" if wanted == pair.high else "minimum", self.plant.signal[pair.output].unit
                now = f"{row[pair.output]:z.2f} {unit} and its set-point {pair.setpoint:g} {unit}"
                raising = (wanted == pair.high) == (pair.sign > 0)
                ahead = ", but FMBPC acts on what it predicts" * (raising == (row[pair.output] > pair.setpoint))
                return f"The {label} is at its {side}; the {WORDS[pair.name]} is {now}{ahead}."
        if self._acting and steering.law.guessed:
            return "Within H steps the model gives an input hardly any effect, so the law has to assume one."
        return "The model's closed loop is unstable here: an eigenvalue lies outside the unit circle." * unstable(row)

    def _told(self, pair: Pair, row: Row) -> str:
        label, unit = self.plant.actuators[pair.input].label, self.plant.signal[pair.input].unit
        return f"the {label} ({roughly(row[pair.input])} {unit})"

    @classmethod
    def check(cls, config: AnyConfig) -> None:
        name = config.controller.model
        if name not in (known := [AUTO, NO_MODEL, *config.models]):
            raise unknown("controller.model", name, known)
        if config.controller.leads_oxygen() and not any(tank.aerated for tank in layout_of(config).tanks):
            raise InputError("FMBPC sets the DO of the aerated tanks, and this plant has none.")
        if name in config.models:
            rules.check_model(config.models[name], config.description)
            # In mid-run a new choice of signals must be possible, and the loops then go on.
            if not config.since_h and (misfit := rules.misfit(config.models[name], config)):
                raise InputError(f'{misfit} Set controller.model = "{AUTO}" to identify one.')

    @classmethod
    def lacks_model(cls, config: AnyConfig) -> bool:
        return model_of(config) is None

    @classmethod
    def followed(cls, config: AnyConfig) -> dict[str, str]:
        return {pair.name: pair.output for pair in steered(config)} if model_of(config) else {}

    @classmethod
    def coincidence(cls, config: AnyConfig) -> int | None:
        model = model_of(config)
        return config.controller.horizon * rules.per_step(model) if model else None

    @classmethod
    def warnings(cls, config: AnyConfig) -> list[str]:
        model = model_of(config)
        return rules.other_plant_warnings(model, config) if model else []

    @classmethod
    def idle(cls, config: AnyConfig) -> dict[str, str]:
        reasons, tuning = super().idle(config), config.controller
        if tuning.leads_oxygen():
            reasons.pop("controller.do_setpoint_hand", None)
        for name, what in WORDS.items():
            reasons.pop(f"setpoints.{name}", None)
            if getattr(tuning, f"{name}_output") == NONE:
                keys = (f"setpoints.{name}", f"controller.a_r_{name}", f"controller.{name}_input")
                reasons |= dict.fromkeys(keys, f"FMBPC does not hold the {what}.")
        overruled = [key for pair in steered(config) for key in _overruled(config, pair.input) if model_of(config)]
        return reasons | dict.fromkeys(overruled, "FMBPC sets it.")


def _overruled(config: AnyConfig, input: str) -> list[str]:
    if input == DO:
        tanks = zip(layout_of(config).names, config.plant.by_tank("oxygen"), strict=True)
        return [f"plant.tanks.{name}.oxygen" for name, oxygen in tanks if oxygen is not None]
    part, _, what = input.rpartition(".")
    return [f"plant.{_OVERRULED[what][0]}.{part}.{key}" for key in _OVERRULED[what][1]]


def law(layout: Layout, loops: type[Controller[Any]]) -> type[Fmbpc]:
    """`loops` are this layout's, whose settings it keeps."""

    class OwnFmbpc(Fmbpc):
        Tuning = create_model("Tuning", __base__=(FmbpcTuning, loops.Tuning), **choices(layout))

    return OwnFmbpc
