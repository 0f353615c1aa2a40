"""Controllers of the reduced ASM1 plant's waste pump."""

from wwtp_sim.controllers.reduced_asm1.gpc import TsAgpc, TsAgpc2, TsGpc
from wwtp_sim.controllers.reduced_asm1.manual import Manual
from wwtp_sim.controllers.reduced_asm1.pid import Pid

CONTROLLERS = (TsGpc, TsAgpc, TsAgpc2, Pid, Manual)
