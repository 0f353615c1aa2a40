"""Controllers of the Manresa plant's recycle pump."""

from wwtp_sim.controllers.manresa.clp import ConstrainedFmbpc
from wwtp_sim.controllers.manresa.fmbpc import Fmbpc
from wwtp_sim.controllers.manresa.manual import Manual
from wwtp_sim.controllers.manresa.pi import Pi

CONTROLLERS = (Fmbpc, ConstrainedFmbpc, Pi, Manual)
