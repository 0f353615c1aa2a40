// Starts the page once Dash has laid it out.
import { whenPresent } from "./dom.js";
import { startLearning } from "./learn/index.js";
import { startPages } from "./pages.js";
import { startCharts } from "./pages/charts.js";
import { startFollowing } from "./pages/follow.js";
import { startUploads } from "./pages/upload.js";
import { startOwnPlant } from "./plant/index.js";
import { startRoom } from "./room/index.js";
import { openRun } from "./session.js";
import { startTheme } from "./theme.js";

startTheme();
startPages();
startFollowing();
startUploads();
whenPresent("time-plot").then(() => {
  startCharts();
  startRoom();
  startLearning();
  startOwnPlant();
  openRun();
});
