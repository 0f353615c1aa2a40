"""A two-tank nitrogen-removal plant, after El Bahja, Vega and Tadeo (2022)."""

from wwtp_sim.plants.nitrogen.plant import Nitrogen

PLANT = Nitrogen
