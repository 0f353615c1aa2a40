"""The Manresa plant of Vallejo and Vega: a reactor, a three-layer settler and an oxygen loop."""

from wwtp_sim.plants.manresa.plant import Manresa

PLANT = Manresa
