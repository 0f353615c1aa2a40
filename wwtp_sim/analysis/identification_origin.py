"""Whether a fuzzy model was made for the plant that it is asked to steer."""

from wwtp_sim.plants.manresa.origin import other_plant_warning, plant_differences

__all__ = ["other_plant_warning", "plant_differences"]
