"""A warning for controllers whose model is the plant as the run began."""

from collections.abc import Collection

from wwtp_sim.core.config import Config


def stale_model_warning(config: Config, harmless: Collection[str]) -> list[str]:
    """`harmless` names the parameters that are measured, or that the model does not use."""
    declared = config.plant.declared().items()
    changed = [about.label for name, about in declared if name not in harmless and f"plant.{name}" in config.since_h]
    if not changed:
        return []
    return [f"The controller's model keeps the starting value of what was changed in mid-run: {', '.join(changed)}."]
