"""What FMBPC can hold on a user's plant, and with what: its settings, and the pairs that they choose."""

from typing import Any

from wwtp_sim.control.fmbpc import Pair
from wwtp_sim.core.config import AnyConfig
from wwtp_sim.core.errors import InputError
from wwtp_sim.core.plant import limits_of
from wwtp_sim.core.settings import setting
from wwtp_sim.fuzzy.model import AUTO, NO_MODEL
from wwtp_sim.plants.flowsheet import water
from wwtp_sim.plants.flowsheet.controllers import LoopTuning
from wwtp_sim.plants.flowsheet.equations import transfer
from wwtp_sim.plants.flowsheet.layout import Layout
from wwtp_sim.plants.flowsheet.settings import layout_of

WORDS = {"nh4": "ammonium", "no3": "nitrate"}  # by set-point
CHOICES = [f"{name}_{end}" for name in WORDS for end in ("output", "input")]
NONE, DO = "none", "do_setpoint"
AMMONIUM = ("effluent.NH4", "nh4")  # the sensors that FMBPC can hold it at
_CARBON = ("S_S", "S_F", "S_A")
_USUAL_DO, _USUAL_KLA, _USUAL_CARBON = (0.5, 3.0), (30.0, 360.0), 0.06  # mg/l, 1/d, and kg of COD a m³ of inflow
_MOST_RECYCLE, _PUMP_RESERVE = 5.0, 2.0  # times the inflow, as in BSM1; and times the flow that is set


def _a_r(what: str) -> Any:
    help = f"How slowly the {what}'s reference nears its set-point: 0 is at once."
    return setting(0.9, f"a_r of {what}", help, low=0, high=0.999, slider=(0, 0.99), step=0.01)


class FmbpcTuning(LoopTuning):
    """Each layout adds its own choices of outputs and inputs."""

    cascade: bool = setting(
        False, "Cascade without a model", "The ammonium cascade runs while FMBPC cannot.", section="Tuning"
    )
    model: str = setting(
        AUTO, "Fuzzy model", "The rules that the controller predicts with.",
        choices={AUTO: "Identify one", NO_MODEL: "None yet"}, names_model=True,
    )  # fmt: skip
    horizon: int = setting(
        20, "Horizon H", "The coincidence horizon: the reference is to be met this many steps (usually 30 min) ahead.",
        unit="steps", low=1, high=96, step=1,
    )  # fmt: skip
    a_r_nh4: float = _a_r("ammonium")
    a_r_no3: float = _a_r("nitrate")
    move_share: float = setting(
        0.4, "Share of each move", "At 1, as published, the loop hunts where the model underrates an input.",
        low=0.05, high=1, step=0.05, section="Tuning",
    )  # fmt: skip

    def chosen(self) -> dict[str, tuple[str, str]]:
        """The output and the input for each set-point that is followed."""
        both = {name: (getattr(self, f"{name}_output"), getattr(self, f"{name}_input")) for name in WORDS}
        return {name: pair for name, pair in both.items() if pair[0] != NONE}

    def leads_oxygen(self) -> bool:
        return any(input == DO for _, input in self.chosen().values())

    def check(self) -> None:
        if not (inputs := [input for _, input in self.chosen().values()]):
            raise InputError("FMBPC needs an output: controller.nh4_output and controller.no3_output are both none.")
        if len(set(inputs)) < len(inputs):
            raise InputError("One input cannot hold two outputs: give the ammonium and the nitrate one each.")


def choices(layout: Layout) -> dict[str, Any]:
    """The fields for `create_model`. Nitrate is held by the first recycle that brings it to an unaerated tank."""
    tanks, probed = layout.tanks, layout.names[layout.probed]
    back = [each for each in layout.recycles if each.source > each.target and not tanks[each.target].aerated]
    usual = next((each.name for each in back if tanks[each.source].aerated), None)
    oxygen, nothing = {DO: "DO set-points"}, {NONE: "Not held"}
    air = {f"{tank.name}.air": f"Air, {tank.name}" for tank in tanks if tank.aerated}
    probes = {f"{each.name}.nitrate": f"Probe, {each.name}" for each in layout.recycles}
    pumps = {f"{each.name}.flow": f"Recycle, {each.name}" for each in layout.recycles}
    pumps |= {f"{each.name}.rate": f"Dose, {each.name}" for each in layout.doses if each.of in _CARBON}

    def choice(default: str, label: str, help: str, among: dict[str, str]) -> Any:
        return str, setting(default, label, help, choices=among, section="Outputs and inputs", relative=True)

    where, what = "The sensor whose reading follows the set-point.", "The input that FMBPC moves for it."
    ammonium = {"effluent.NH4": "Effluent", "nh4": f"Probe, {probed}"}
    nitrate = probes | {"effluent.NO3": "Effluent"}
    return {
        "nh4_output": choice("effluent.NH4", "Ammonium at", where, ammonium | nothing),
        "nh4_input": choice(DO, "Ammonium by", what, oxygen | air),
        "no3_output": choice(f"{usual}.nitrate" if usual else NONE, "Nitrate at", where, nitrate | nothing),
        "no3_input": choice(f"{usual}.flow" if usual else next(iter(pumps), DO), "Nitrate by", what, pumps | oxygen),
    }


def pairs(config: AnyConfig) -> list[Pair]:
    made = []
    for name, (output, input) in config.controller.chosen().items():
        (low, high, _), span = limits_of(input, config), _span(config, input)
        if getattr(config.limits, f"{input}_max", None) is None:  # or a set-point out of reach would run it away
            high = max(min(high, span[1]), low)
        tuning = getattr(config.setpoints, name), getattr(config.controller, f"a_r_{name}")
        made.append(
            Pair(name, output, input, sign(output, input), span, low, high, *tuning, config.controller.move_share)
        )
    return made


def sign(output: str, input: str) -> int:
    """Air turns ammonium into nitrate, carbon removes nitrate, and a recycle takes it from the effluent to its zone."""
    if output in AMMONIUM or input.endswith(".rate"):
        return -1
    return -1 if output == "effluent.NO3" and input.endswith(".flow") else 1


def _span(config: AnyConfig, input: str) -> tuple[float, float]:
    """The usual range, widened to the DO set-point's limits or to the value that is set."""
    (part, _, what), plant, flow = input.rpartition("."), config.plant, water.mean_flow(config)
    if input == DO:
        limits = config.limits
        return min(max(limits.do_setpoint_min, 0.1), _USUAL_DO[0]), max(limits.do_setpoint_max, _USUAL_DO[1])
    if what == "air":
        per_kla = plant.by_tank("volume")[layout_of(config).names.index(part)] / transfer(plant)
        return _USUAL_KLA[0] * per_kla, _USUAL_KLA[1] * per_kla
    if what == "flow":
        usual = plant.of("recycles", part, "flow")
        most = max(min(_MOST_RECYCLE * flow, _PUMP_RESERVE * usual), usual) or _MOST_RECYCLE * flow
        return most / 15, most
    return 0.0, max(_USUAL_CARBON * flow, 2 * plant.of("doses", part, "rate"))
