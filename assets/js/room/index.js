import { startActivationPlot } from "./activation-plot.js";
import { startClassroom } from "./classroom.js";
import { startControls } from "./controls.js";
import { startDisplay } from "./display.js";
import { startEigenvaluePlot } from "./eigenvalue-plot.js";
import { startExplaining } from "./explain.js";
import { startKeeping } from "./keep.js";
import { startLogs } from "./logs.js";
import { startProgram } from "./program.js";
import { startReadouts } from "./readouts.js";
import { startScores } from "./scores.js";
import { startShortcuts } from "./shortcuts.js";
import { startStepResponse } from "./step-response.js";
import { startTimePlot } from "./time-plot.js";
import { startTour } from "./tour.js";
import { startTransport } from "./transport.js";
import { startWhatIf } from "./what-if.js";

export function startRoom() {
  startDisplay();
  startTransport();
  startControls();
  startProgram();
  startExplaining();
  startReadouts();
  startScores();
  startLogs();
  startWhatIf();
  startKeeping();
  startClassroom();
  startShortcuts();
  startTour();
  startTimePlot();
  startStepResponse();
  startEigenvaluePlot();
  startActivationPlot();
}
