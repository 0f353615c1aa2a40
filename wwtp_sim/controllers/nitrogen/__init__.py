"""Controllers of the nitrogen plant's recycle and aeration."""

from wwtp_sim.controllers.nitrogen.manual import Manual
from wwtp_sim.controllers.nitrogen.one_layer import OneLayer
from wwtp_sim.controllers.nitrogen.two_layer import TwoLayer

CONTROLLERS = (TwoLayer, OneLayer, Manual)
