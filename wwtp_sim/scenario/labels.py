"""What a setting is called away from its control, as in a menu or in the log."""

from wwtp_sim.core.settings import Setting

_GROUPS = {
    "controller": "Controller", "setpoints": "Set-point", "limits": "Limit",
    "influent": "Influent", "plant": "Plant", "faults": "Fault", "alarms": "Alarm",
}  # fmt: skip


def label_with_group(key: str, setting: Setting) -> str:
    """A section is named too: "Ammonium" may be a permit, and "Gain K" belong to either loop."""
    group = key.partition(".")[0]
    if key == f"{group}.kind":
        return _GROUPS[group]
    if group == "faults" and setting.section:
        return f"{setting.section}, {setting.label.lower()}"
    if group == "setpoints" and setting.label.endswith("set-point"):
        return setting.label
    section = "" if setting.section in ("", "More") else f", {setting.section.lower()}"
    return f"{_GROUPS[group]}{section}: {setting.label}"
