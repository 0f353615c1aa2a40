// The tab Fit: the plant beside the user's measurements, and its fit to them. Nothing changes until the fit is used.
import { element, setText, stored } from "../dom.js";
import { post } from "../http.js";
import { command, run } from "../run.js";
import { answerPlace } from "./answers.js";
import { measurements } from "./columns.js";

const JOB = "fit-job"; // a fit takes minutes, so a reload takes it up again

/** `used` is called once the fitted plant runs. */
export function fit(/** @type {() => void} */ used) {
  const box = (/** @type {object} */ traits) =>
    element("input", { className: "form-control form-control-sm", ...traits });
  const [mlss, start] = [box({ inputMode: "decimal", onchange: compare }), box({ type: "date", onchange: compare })];
  const constants = element("div", { className: "constants" });
  const go = element("button", { id: "fit-start", className: "btn btn-primary", onclick: startFit }, "Fit the plant");
  const use = element("button", { id: "fit-use", className: "btn btn-primary", hidden: true }, "Use the fitted plant");
  const controls = element("div", { hidden: true });
  const data = measurements((survey) => {
    if (survey) constants.replaceChildren(...Object.entries(survey.constants).map(stage));
    controls.hidden = survey === null;
    compare();
  });
  const place = answerPlace("calibration", "calibrations", true);
  const form = element("fieldset", {}, ...data.parts, controls); // disabled during a fit, which a change would end
  let [newest, justUsed] = [0, false];

  function order() {
    const level = mlss.value.trim();
    return { ...data.order(), levels: level ? { mlss: level } : {}, start: start.value };
  }

  /** @type {(job: Promise<{job: string}> | null, fitting: boolean) => Promise<void>} */
  async function show(job, fitting) {
    const turn = ++newest;
    [use.hidden, form.disabled] = [true, fitting];
    stored("sessionStorage", JOB, null);
    if (fitting) job?.then(({ job }) => turn === newest && stored("sessionStorage", JOB, job)).catch(() => {});
    const answered = await place.show(job);
    if (turn !== newest) return;
    form.disabled = false;
    use.hidden = !(answered && fitting);
    if (answered === "") stored("sessionStorage", JOB, null);
    use.onclick = async () => {
      const refusal = await command("fitted", { job: answered }).then(
        () => "",
        (error) => error.message,
      );
      setText(place.note, refusal);
      if (refusal) return;
      stored("sessionStorage", JOB, null);
      [use.hidden, justUsed] = [true, true];
      used();
    };
  }

  function compare() {
    show(controls.hidden ? null : post(`page/runs/${run.id}/calibration`, order()), false);
  }

  function startFit() {
    const keys = [...constants.querySelectorAll(":checked")].map((tick) => tick.value);
    show(post(`page/runs/${run.id}/calibration`, { ...order(), fit: keys }), true);
  }

  const options = element(
    "details",
    {},
    element("summary", {}, "What to fit, and what the files do not say"),
    element("p", { className: "about" }, "With nothing ticked, the constants are chosen by what was measured."),
    constants,
    element("label", {}, "Usual MLSS, if there is no log of it (mg/l)", mlss),
    element("label", {}, "First day of the influent, if it has no dates", start),
  );
  const hint = "It fits on the first two thirds of the time, and is judged on the rest. A year takes a few minutes.";
  controls.append(options, element("div", { className: "buttons" }, go, element("span", { className: "about" }, hint)));
  const root = element("div", { className: "fit" }, form, use, ...place.parts);

  /** The plant has changed, or the tab is opened for the first time. A fit stays until it is used or replaced. */
  function ask() {
    const job = stored("sessionStorage", JOB, undefined);
    if (job && !newest) show(Promise.resolve({ job }), true);
    else if (!(job || justUsed)) data.reread();
    justUsed = false;
  }

  return { root, ask };
}

/** @param {[string, [string, string][]]} named A stage of the fit, and its constants. */
function stage([name, constants]) {
  const ticks = constants.map(([value, label]) =>
    element("label", {}, element("input", { type: "checkbox", className: "form-check-input", value }), label),
  );
  return element("fieldset", { hidden: !ticks.length }, element("legend", {}, name), ...ticks);
}
