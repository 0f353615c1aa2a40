"""Controllers of BSM1. They differ in the oxygen loop; all but the manual one share the nitrate PI."""

from wwtp_sim.controllers.bsm1.dmc import Dmc
from wwtp_sim.controllers.bsm1.fuzzy_mpc import FuzzyMpc
from wwtp_sim.controllers.bsm1.manual import Manual
from wwtp_sim.controllers.bsm1.pid import Pi, Pid

CONTROLLERS = (Pi, Pid, Dmc, FuzzyMpc, Manual)
