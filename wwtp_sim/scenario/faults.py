"""The `faults` and `alarms` settings, derived from what a plant declares."""

from functools import lru_cache
from typing import Any

from pydantic import create_model

from wwtp_sim.core.config import AlarmSettings, FaultSettings
from wwtp_sim.core.plant import Plant
from wwtp_sim.core.settings import setting
from wwtp_sim.core.signals import Signal

MAX_DELAY_SAMPLES = 120
_UPSETS = {
    "toxic": ("Toxic shock", "A poison in the influent stops this share of all growth."),
    "bulking": ("Bulking sludge", "Filaments take away this share of the settling speed."),
}


@lru_cache(maxsize=256)
def fault_settings(plant: Plant) -> type[FaultSettings]:
    storm_help = f"Starts a storm of {plant.storm_h:g} h now; rain adds this much to the inflow at its peak."
    fields: dict[str, Any] = {}
    fields["storm"] = (float, setting(0.0, "Storm now", storm_help, unit="%", low=0, high=300, step=10))
    for name in plant.upsets:
        fields[name] = (float, setting(0.0, *_UPSETS[name], unit="%", low=0, high=95, step=5))
    for name, span in plant.sensors.items():
        fields |= _sensor_fields(plant.signal[name], span, plant.sample_h)
    for name, actuator in plant.actuators.items():
        fields |= _actuator_fields(plant.signal[name]) if actuator.machine else {}
    return create_model("Faults", __base__=FaultSettings, **fields)


@lru_cache(maxsize=256)
def alarm_settings(plant: Plant) -> type[AlarmSettings]:
    fields: dict[str, Any] = {}
    for alarm in plant.alarms:
        signal, side = plant.signal[alarm.signal], "above" if alarm.side == "high" else "below"
        declared = setting(
            float(alarm.default), f"{signal.label} {alarm.side}", f"Raises an alarm {side} this reading.",
            unit=signal.unit, low=0, high=alarm.top, blank="off",
        )  # fmt: skip
        fields[alarm.name] = (float | None, declared)
    band_help = "An alarm clears only once the reading is back by this share of its limit."
    fields["dead_band"] = (float, setting(3.0, "Dead band", band_help, unit="%", low=0, high=50, step=0.5))
    return create_model("Alarms", __base__=AlarmSettings, **fields)


def _sensor_fields(signal: Signal, span: float, sample_h: float) -> dict[str, Any]:
    def number(label: str, help: str, unit: str, low: float, high: float) -> tuple[type, Any]:
        return float, setting(0.0, label, help, unit=unit, low=low, high=high, section=section)

    section, unit = f"Sensor: {signal.label}", signal.unit
    longest_h = round(MAX_DELAY_SAMPLES * sample_h, 6)
    fields = {
        "noise": number("Noise", "The standard deviation of the reading's noise.", unit, 0, span / 4),
        "bias": number("Bias", "Added to every reading.", unit, -span, span),
        "drift": number("Drift", "It creeps away at this rate; 0 makes it true.", f"{unit} a day", -span, span),
        "delay_h": number("Delay", "The reading is this old.", "h", 0, longest_h),
        "freeze": (bool, setting(False, "Frozen", "The reading keeps its last value.", section=section)),
    }
    return {f"{signal.name}_{name}": field for name, field in fields.items()}


def _actuator_fields(signal: Signal) -> dict[str, Any]:
    section = f"Actuator: {signal.label}"
    stuck = setting(False, "Stuck", "It stays where it is, whatever is commanded.", section=section)
    strength = setting(
        100.0, "Strength", "It delivers this share of what is commanded.",
        unit="%", low=0, high=100, step=5, section=section,
    )  # fmt: skip
    return {f"{signal.name}_stuck": (bool, stuck), f"{signal.name}_strength": (float, strength)}
