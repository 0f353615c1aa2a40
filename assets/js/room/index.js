import { startActivationPlot } from "./activation-plot.js";
import { startControls } from "./controls.js";
import { startEigenvaluePlot } from "./eigenvalue-plot.js";
import { startKeeping } from "./keep.js";
import { startLogs } from "./logs.js";
import { startReadouts } from "./readouts.js";
import { startTimePlot } from "./time-plot.js";
import { startTransport } from "./transport.js";
import { startWhatIf } from "./what-if.js";

export function startRoom() {
  startTransport();
  startControls();
  startReadouts();
  startLogs();
  startWhatIf();
  startKeeping();
  startTimePlot();
  startEigenvaluePlot();
  startActivationPlot();
}
