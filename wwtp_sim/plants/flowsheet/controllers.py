"""The loops that real plants have, each of which can be put in hand; and the whole plant by hand."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import create_model

from wwtp_sim.control.pid import ManualControl, Pid, PidControl, by_hand, manual_setting
from wwtp_sim.control.status import roughly
from wwtp_sim.core.arrays import Columns, Row
from wwtp_sim.core.config import AnyConfig
from wwtp_sim.core.controller import External, Move, Preset
from wwtp_sim.core.plant import Actuator, Point, limits_of
from wwtp_sim.core.settings import Settings, setting
from wwtp_sim.core.signals import Signal
from wwtp_sim.plants.flowsheet import water
from wwtp_sim.plants.flowsheet.equations import SAMPLE_D, SRT_LAG_D, transfer
from wwtp_sim.plants.flowsheet.layout import Layout
from wwtp_sim.plants.flowsheet.settings import MOST_FLOW, PERMITS, SAMPLE_MIN, layout_of

HOLD = "hold"
_USUAL_DO = 2.0
_UNLIMITED_KLA = 2000.0  # far beyond any diffuser
_LOOPED_RECYCLE = 5  # times the inflow, at most, as in BSM1: without enough nitrate the loop would run away
_NITRATE_GAIN, _NITRATE_INTEGRAL_D = 4.0, 0.03  # volumes of the unaerated zone a day, for each mg/l
_MLSS_D, _MLSS_INTEGRAL_D = 2.0, 6.0  # slow, so that the day's swing hardly moves the pump
_FAILED_SAMPLES = 6


class LoopTuning(Settings):
    cascade: bool = setting(False, "Ammonium-based aeration", "An ammonium probe sets the DO of all DO loops.")
    oxygen_gain: float = setting(
        25.0, "DO gain", "KLa added for each mg/l that a tank lacks; BSM1's is 25.",
        unit="1/d per mg/l", low=1, high=60, step=1, section="Tuning",
    )  # fmt: skip
    oxygen_integral_min: float = setting(
        3.0, "DO integral time", "The integral repeats the gain's move in this time; BSM1's is 2.9.",
        unit="min", low=1, high=120, log=True, section="Tuning",
    )  # fmt: skip
    nh4_gain: float = setting(
        1.0, "Ammonium gain", "DO set-point added for each mg/l of ammonium too many.",
        low=0.05, high=10, log=True, section="Tuning",
    )  # fmt: skip
    nh4_integral_h: float = setting(
        6.0, "Ammonium integral time", "The integral repeats the gain's move in this time.",
        unit="h", low=0.25, high=100, log=True, section="Tuning",
    )  # fmt: skip

    def leads_oxygen(self) -> bool:
        """Whether a controller above the loops moves the DO set-point."""
        return False


def actuators(layout: Layout) -> dict[str, Actuator]:
    def air(k: int) -> Actuator:
        def unlimited(config: AnyConfig) -> float:
            return _UNLIMITED_KLA * config.plant.by_tank("volume")[k] / transfer(config.plant)

        return Actuator(f"air of {layout.names[k]}", usual_max=unlimited)

    def recycle(name: str) -> Actuator:
        def most(config: AnyConfig) -> float:
            looped = config.plant.of("recycles", name, "nitrate") is not None
            return _LOOPED_RECYCLE * water.mean_flow(config) if looped else MOST_FLOW

        return Actuator(f"{name} recycle", usual_max=most)

    return {
        **{f"{name}.air": air(k) for k, name in enumerate(layout.names)},
        **{f"{each.name}.flow": recycle(each.name) for each in layout.recycles},
        **{f"{each.name}.rate": Actuator(f"pump of {each.name}", usual_max=lambda _: 1e7) for each in layout.doses},
        "ras": Actuator("RAS pump", usual_max=lambda _: MOST_FLOW),
        "was": Actuator("WAS pump", usual_max=water.mean_flow),
        "do_setpoint": Actuator("DO set-point", machine=False, limited=_cascaded),
    }


def _cascaded(config: AnyConfig) -> bool:
    return isinstance(config.controller, LoopTuning) and (config.controller.cascade or config.controller.leads_oxygen())


def usual_oxygen(config: AnyConfig) -> float:
    """The probed tank's own DO set-point."""
    oxygen = config.plant.by_tank("oxygen")[layout_of(config).probed]
    return _USUAL_DO if oxygen is None else oxygen


def usual_loops(config: AnyConfig, led: bool = False) -> dict[str, Pid]:
    """What keeps the plant's operating values, with nothing in hand. The gains go with the plant's size.

    If they are `led`, the DO loops share one set-point; and if the plant has none, each aerated tank gets one.
    """
    plant, layout = config.plant, layout_of(config)
    tuning = config.controller if isinstance(config.controller, LoopTuning) else LoopTuning()
    led = led or (tuning.leads_oxygen() and _in_hand(config, "do_setpoint") is not None)
    loops = {f"{name}.air": _air_loop(config, tuning, k, led) for k, name in enumerate(layout.names)}
    for recycle in layout.recycles:
        flow, nitrate = (plant.of("recycles", recycle.name, key) for key in ("flow", "nitrate"))
        gain = _NITRATE_GAIN * sum(plant.by_tank("volume")[k] for k in layout.anoxic_zone(recycle))
        looped = Pid(f"{recycle.name}.nitrate", nitrate, gain, gain * SAMPLE_D / _NITRATE_INTEGRAL_D)
        loops[f"{recycle.name}.flow"] = by_hand(flow) if nitrate is None else looped
    loops |= {f"{dose.name}.rate": by_hand(plant.of("doses", dose.name, "rate")) for dose in layout.doses}
    ratio, gain = getattr(plant, "sludge.return_ratio"), tuning.nh4_gain
    paced = ratio and Pid("q_i", anti_windup=False, ratio=24 * ratio / 100, bias=0.0)
    cascade = Pid("nh4", config.setpoints.nh4, -gain, -gain * 24 * SAMPLE_D / tuning.nh4_integral_h)
    return loops | {
        "ras": paced or by_hand(getattr(plant, "sludge.return")),
        "was": _waste_loop(config),
        "do_setpoint": cascade if tuning.cascade else by_hand(usual_oxygen(config)),
    }


def _air_loop(config: AnyConfig, tuning: LoopTuning, k: int, led: bool) -> Pid:
    plant, layout = config.plant, layout_of(config)
    oxygen, air, kla, on, off = (plant.by_tank(key)[k] for key in ("oxygen", "air", "kla", "on_min", "off_min"))
    per_kla = plant.volumes()[k] / transfer(plant)
    if not per_kla:
        return by_hand(0.0)
    if led and (kla if air is None else air) and set(plant.by_tank("oxygen")) == {None}:
        oxygen = _USUAL_DO
    if oxygen is None:
        return by_hand(kla * per_kla if air is None else air)._replace(on_h=on / 60, off_h=off / 60)
    sensor, gain = f"{layout.names[k]}.{layout.biology.oxygen}", tuning.oxygen_gain * per_kla
    pid = Pid(sensor, oxygen, gain, gain * SAMPLE_MIN / tuning.oxygen_integral_min, on_h=on / 60, off_h=off / 60)
    return pid._replace(doubling=2 / SAMPLE_D * per_kla, master="do_setpoint" if tuning.cascade or led else None)


def _waste_loop(config: AnyConfig) -> Pid:
    waste, srt, mlss = (getattr(config.plant, f"sludge.{key}") for key in ("waste", "srt", "mlss"))
    flow, ratio = water.mean_flow(config), getattr(config.plant, "sludge.return_ratio")
    returned = max(ratio * flow / 100 if ratio else getattr(config.plant, "sludge.return"), 0.2 * flow)
    # The flow that would carry off all of the tanks' solids in a day.
    emptying = sum(config.plant.volumes()) / (1 if layout_of(config).waste_from_tank else 1 + flow / returned)
    if srt is not None:
        gain = -0.5 * emptying / srt**2
        return Pid("srt_mean", srt, gain, gain * SAMPLE_D / SRT_LAG_D, span=3 * srt)
    if mlss is not None:
        gain = -emptying / mlss / _MLSS_D
        return Pid("mlss", mlss, gain, gain * SAMPLE_D / _MLSS_INTEGRAL_D)
    return by_hand(waste)


def _in_hand(config: AnyConfig, actuator: str) -> float | str | None:
    """A number, `HOLD` or None, under any controller. Without the cascade, the DO set-point is nobody's to set."""
    if config.controller_kind == External.kind or (actuator == "do_setpoint" and not _cascaded(config)):
        return None
    return getattr(config.controller, actuator if config.controller_kind == Manual.kind else f"{actuator}_hand")


def loops_in_force(config: AnyConfig, led: bool = False) -> dict[str, Pid]:
    loops = usual_loops(config, led)
    for name in loops:
        if (value := _in_hand(config, name)) is not None:
            loops[name] = by_hand(None if isinstance(value, str) else value)
    return loops


def resting_loops(config: AnyConfig) -> dict[str, Pid]:
    """Those under which a run starts. An actuator that is only held rests where its loop would put it."""
    loops = usual_loops(config)
    for name, pid in loops.items():
        if isinstance(value := _in_hand(config, name), float):
            loops[name] = by_hand(value)
        elif value == HOLD or config.controller_kind == Manual.kind:
            loops[name] = pid._replace(off_h=0.0)
    return loops


def plant_idle(config: AnyConfig) -> dict[str, str]:
    plant, layout, reasons = dict(config.plant), layout_of(config), {}

    def overrule(winner: str, reason: str, *keys: str) -> None:
        if plant[winner] is not None:
            reasons.update({f"plant.{key}": reason for key in keys})

    for tank in (f"tanks.{name}" for name in layout.names):
        overrule(f"{tank}.air", "The fixed air comes first.", f"{tank}.kla")
        overrule(f"{tank}.oxygen", "The DO loop sets the air.", f"{tank}.air", f"{tank}.kla")
    for recycle in (f"recycles.{each.name}" for each in layout.recycles):
        overrule(f"{recycle}.nitrate", "The nitrate loop sets it.", f"{recycle}.flow")
    overrule("sludge.return_ratio", "It is paced by the inflow.", "sludge.return")
    overrule("sludge.srt", "The wasting holds the SRT.", "sludge.waste", "sludge.mlss")
    overrule("sludge.mlss", "The wasting holds the MLSS.", "sludge.waste", "sludge.srt")
    if not plant["primary.volume"]:
        reasons["plant.primary.in_service"] = "This plant has none."
    return reasons | water.idle(config)


class _Operated(PidControl[Any]):
    """Its plant has too many states for eigenvalues at every sample."""

    def explain(self, point: Point) -> Row:
        return {}

    def explain_stretch(self, columns: Columns) -> Columns:
        return {}

    def trouble(self, row: Row) -> str:
        return next((trouble.sentence for trouble in self.plant.troubles if trouble.holds(row)), "")

    def breach(self, row: Row) -> str:
        """Solids come first, as lost sludge also raises the others."""
        for signal, permit in sorted(self.plant.permits.items(), key=lambda pair: pair[0] != "effluent.TSS"):
            if permit in row and row[signal] > row[permit]:
                shown, what = roughly(row[signal], 3, row[permit]), PERMITS[signal.removeprefix("effluent.")][0]
                return f"The effluent has {shown} mg/l of {what}, above its permit of {row[permit]:g}."
        return ""


class Manual(_Operated, ManualControl[Any]):
    presets = (Preset("All by hand", {}, "Every blower and pump stays where it rested.", rival=True),)

    def status(self, row: Row) -> str:
        return self.trouble(row) or self.breach(row) or "All is set by hand, so nothing corrects for the load."

    @classmethod
    def idle(cls, config: AnyConfig) -> dict[str, str]:
        declared = config.plant.declared().items()
        keys = [f"plant.{name}" for name, about in declared if about.operated and not name.endswith("in_service")]
        return dict.fromkeys(
            [*keys, "setpoints.nh4", "setpoints.no3", "controller.do_setpoint"], "In manual, no loop follows it."
        )


class Loops(_Operated):
    kind = "loops"
    label = "The plant's loops"
    bumpless = False  # a fixed flow returns from where the hand left it
    memory: ClassVar[tuple[str, ...]] = ("last", "running", "probes")
    presets: ClassVar[tuple[Preset, ...]] = (
        Preset("Fixed DO", {"cascade": False}, "Each DO loop holds its own set-point.", rival=True),
        Preset("Ammonium cascade", {"cascade": True}, "The ammonium's set-point sets the DO.", rival=True),
    )

    def __init__(self, config: AnyConfig, inputs: Row, taking_over: bool) -> None:
        super().__init__(config, inputs, taking_over)
        # By sensor: its reading, the inflow and its input when that last changed, and the samples since, in which
        # those two have been elsewhere.
        self.probes: dict[str, list[float]] = {}

    def loops(self) -> Mapping[str, Pid]:
        return loops_in_force(self.config)

    def step(self, seen: Row) -> Move:
        had_failed = self._probe_failed()
        self.watch("nh4", seen, "do_setpoint")
        if had_failed or self._probe_failed():  # also at the first sound reading, whose jump must give no kick
            self.running["do_setpoint"] = self.tuned["do_setpoint"].started(usual_oxygen(self.config), taking_over=True)
        return Move(super().step(seen).inputs, {"fallback": 1.0} if self._probe_failed() else {})

    def watch(self, sensor: str, seen: Row, input: str) -> None:
        """A probe has failed if, for half an hour, it reads 0 or keeps every digit while the plant moves."""
        now, then = [seen[sensor], seen["q_i"], self.last[input]], self.probes.get(sensor)
        if not then or now[0] != then[0]:
            self.probes[sensor] = [*now, 0]
        elif not now[0] or any(abs(one - other) > 0.005 * other for one, other in zip(now, then, strict=False)):
            then[-1] += 1

    def has_failed(self, sensor: str) -> bool:
        return sensor in self.probes and self.probes[sensor][-1] >= _FAILED_SAMPLES

    def _probe_failed(self) -> bool:
        return bool(self.tuned["do_setpoint"].sensor) and self.has_failed("nh4")

    def plain(self) -> bool:
        return not self.has_failed("nh4")

    def pass_over(self, columns: Columns) -> None:
        super().pass_over(columns)
        self.probes["nh4"] = [columns["nh4"].item(-1), columns["q_i"].item(-1), columns["do_setpoint"].item(-2), 0]

    def status(self, row: Row) -> str:
        if row["fallback"]:
            return f"The ammonium probe has failed, so the DO set-point has fallen back to {row['do_setpoint']:g} mg/l."
        said = " ".join(filter(None, [self.trouble(row), self.breach(row), self._limited(row)]))
        return said or f"The effluent is within its permit. {self._governing(row)}"

    def _limited(self, row: Row) -> str:
        for name, pid in self.tuned.items():
            if pid.sensor and name != "do_setpoint" and row[name] >= limits_of(name, self.config)[1]:
                return f"The {self.plant.actuators[name].label} is at its maximum."
        return ""

    def _governing(self, row: Row) -> str:
        looped = [pid for name, pid in self.tuned.items() if name.endswith(".air") and pid.sensor]
        air = "No loop sets the air" if not looped else "DO loops set the air"
        if looped and self.tuned["do_setpoint"].sensor:
            air = f"The ammonium sets the DO set-point, now {row['do_setpoint']:.1f} mg/l"
        waste = {"mlss": "follows the MLSS", "srt_mean": "follows the SRT"}.get(self.tuned["was"].sensor or "")
        return f"{air}, and the WAS {waste or 'is fixed'}."

    @classmethod
    def warnings(cls, config: AnyConfig) -> list[str]:
        unled = config.controller.cascade and all(oxygen is None for oxygen in config.plant.by_tank("oxygen"))
        return ["No tank has a DO set-point, so the ammonium cascade sets nothing."] * unled

    @classmethod
    def idle(cls, config: AnyConfig) -> dict[str, str]:
        layout, tuning, reasons = layout_of(config), dict(config.controller), {}
        if not tuning["cascade"]:
            keys = ("nh4_gain", "nh4_integral_h", "do_setpoint_hand")
            reasons = dict.fromkeys(["setpoints.nh4", *(f"controller.{k}" for k in keys)], "The cascade is off.")
        values = {f"{name}.air": [f"tanks.{name}.oxygen", f"tanks.{name}.air"] for name in layout.names}
        values |= {f"{r.name}.flow": [f"recycles.{r.name}.flow", f"recycles.{r.name}.nitrate"] for r in layout.recycles}
        values |= {f"{dose.name}.rate": [f"doses.{dose.name}.rate"] for dose in layout.doses}
        values |= {
            "ras": ["sludge.return", "sludge.return_ratio"],
            "was": ["sludge.waste", "sludge.srt", "sludge.mlss"],
        }
        in_hand = [key for name, keys in values.items() if tuning[f"{name}_hand"] is not None for key in keys]
        return (
            reasons | {f"plant.{key}": "It is in hand." for key in in_hand} | {"setpoints.no3": "Only FMBPC holds it."}
        )


def laws(layout: Layout, signals: Mapping[str, Signal]) -> tuple[type[Loops], type[Manual]]:
    """Their tunings have a key for each actuator of this layout."""
    hand: dict[str, Any] = {}
    manual: dict[str, Any] = {}
    for name in actuators(layout):
        signal = signals[name]
        traits: dict[str, Any] = {"unit": signal.unit, "high": 8 if name == "do_setpoint" else MOST_FLOW}
        help = "A number puts it in hand, and so does hold, where it stands; auto gives it back."
        in_hand = setting(
            None, signal.label, help, low=0, blank="auto", word=HOLD, follows=name, section="In hand", relative=True,
            **traits,
        )  # fmt: skip
        hand[f"{name}_hand"] = float | Literal["hold"] | None, in_hand
        manual[name] = float | None, manual_setting(name, signal.label, "It is set by hand", relative=True, **traits)
    oxygen = f"plant.tanks.{layout.names[layout.probed]}.oxygen"

    class OwnLoops(Loops):
        Tuning = create_model("Tuning", __base__=LoopTuning, **hand)
        sweep: ClassVar = {"plant.temperature": [10, 12, 15, 20], oxygen: [0.5, 1, 2, 3]}

    class OwnManual(Manual):
        Tuning = create_model("Tuning", __base__=Settings, **manual)
        sweep: ClassVar = {"plant.temperature": [10, 12, 15, 20], "influent.strength": [80, 100, 120]}

    return OwnLoops, OwnManual
