"""Which model is shown, and what can be done with it."""

from typing import Any

from dash import Input, Output, State, ctx, dcc, html, no_update

from components.callbacks import MessageOutput, callback
from components.job_panel import JobPanel, discard
from components.pages.current_run import ask_run, present_scenario
from components.pages.refit import KINDS, PLANT, use_model
from components.pages.uploads import drop_zone, uploaded
from components.services import services
from components.widgets import button, field, menu, refusal, select
from wwtp_sim.analysis.identification import examine, rule_view
from wwtp_sim.catalog import capability, kinds_with, plant_of
from wwtp_sim.core.errors import InputError
from wwtp_sim.files.text import read_bytes
from wwtp_sim.fuzzy.model import BUILT_IN_MODELS, FuzzyModel, built_in_model
from wwtp_sim.live import requests

EXAMINING = JobPanel("examining")
_MOST_BYTES = 1_000_000
_USUAL = next(iter(BUILT_IN_MODELS))
VIEWS = {kind: capability(kind, "rules") for kind in kinds_with("rules")}
_LOADS = {"now": "The present load", "mean": "The mean load"}


def layout() -> list[Any]:
    shown = select("model-shown", {"running": "This run's"}, "running")
    load = select("model-load", _LOADS, "now")
    put = button("model-put", "Put into the controller", main=True, disabled=True)
    return [
        field("Show", shown, "The controller's model, a published one, your own, or another plant's."),
        html.Div([put, button("model-get", "Download", disabled=True)], className="buttons"),
        html.Div(id="model-why-not", className="note"),
        html.Div(id="model-note", role="status"),
        drop_zone("model-upload", "Upload a model", "JSON, as it is downloaded here.", _MOST_BYTES),
        html.Div(
            [field("Steady states and stability at", load), button("model-again", "Update")],
            id="model-load-field",
            className="beside",
        ),
        html.Div(id="examining-note"),
        EXAMINING.layout(),
        dcc.Store(id="model-new"),  # the `model` last identified or uploaded, its `plant`, and any `job` behind it
        dcc.Store(id="model-subject"),  # what is shown, for `rule_view`
        dcc.Store(id="model-plant"),  # the run's plant at the last look: a new one shows its own model
        dcc.Download(id="model-download"),
    ]


@callback(
    Output(EXAMINING.job, "data"),
    Output("examining-note", "children"),
    Output("model-shown", "options"),
    Output("model-shown", "value"),
    Output("model-put", "disabled"),
    Output("model-get", "disabled"),
    Output("model-load-field", "hidden"),
    Output("model-why-not", "children"),
    Output("model-plant", "data"),
    Output("model-note", "children", allow_duplicate=True),
    Input("model-setup", "data"),
    Input("model-shown", "value"),
    Input("model-new", "data"),
    Input("model-load", "value"),
    Input("model-again", "n_clicks"),
    State(EXAMINING.job, "data"),
    State("model-plant", "data"),
)
def examine_selected(setup: Any, shown: str, new: Any, load: str, _clicks: int, earlier: str, kind: str) -> Any:
    if not setup:
        return no_update
    discard(earlier)
    try:
        present = ask_run(setup["run"], requests.present())
        scenario, row = present["scenario"], present["row"]
        choices = _choices(scenario, new)
        if "model-new.data" in ctx.triggered_prop_ids:
            shown = "new"
        elif shown not in choices or kind not in (None, scenario["plant"]["kind"]):
            shown = "running"
        subject, running = _subject(shown, scenario, new), scenario["plant"]["kind"]
        own = subject["plant"]["kind"] == running and running in KINDS
        loaded = own and capability(running, "examination").AT_ANY_LOAD
        at = (loaded and load == "now" and row) or {}
        job = services().jobs.start("short", examine, subject, scenario if own else None, at)
    except InputError as error:
        return None, refusal(error), *[no_update] * 8
    why_not, fixed = _why_not(subject, scenario), not subject.get("model")
    note = no_update if ctx.triggered_id == "model-setup" else None
    return job.id, None, menu(choices), shown, bool(why_not), fixed, not loaded, why_not, running, note


@callback(
    MessageOutput("model-note"),
    Output("model-download", "data"),
    Output("model-new", "data"),
    Input("model-put", "n_clicks"),
    Input("model-get", "n_clicks"),
    Input("model-upload", "data"),
    State("model-shown", "value"),
    State("model-new", "data"),
    State("run", "data"),
)
def transfer(_put: int, _get: int, upload: Any, shown: str, new: Any, run: str | None) -> Any:
    if ctx.triggered_id == "model-upload":
        return None, no_update, _uploaded_model(upload, present_scenario(run)["plant"])
    model = FuzzyModel.from_dict(_subject(shown, present_scenario(run), new).get("model"))
    if ctx.triggered_id == "model-get":
        return None, {"content": model.to_json(), "filename": "fuzzy-model.json"}, no_update
    done = use_model(run, shown.removeprefix("name:") if shown.startswith("name:") else model)
    return html.P(done, className="my-1"), no_update, no_update


def _choices(scenario: dict[str, Any], new: Any) -> dict[str, str]:
    kind, name = scenario["plant"]["kind"], scenario["controller"].get("model")
    if kind == PLANT.kind:
        running = f"In the controller: {BUILT_IN_MODELS.get(name, name)}" if name else "The default model"
    elif kind in KINDS:
        running = f"In the controller: {name}" if name in scenario.get("models", {}) else "This plant: none yet"
    else:
        running = f"This plant: {VIEWS[kind].View.label}" if kind in VIEWS else f"None here; the {PLANT.label}'s"
    choices = {"running": running}
    if new:
        choices["new"] = "Newly identified" if new.get("job") else "Uploaded"
    choices |= {f"name:{name}": f"{PLANT.label}: {label}" for name, label in BUILT_IN_MODELS.items()}
    choices |= {f"name:{name}": f"In this run: {name}" for name in scenario.get("models", {})}
    others = [other for other in VIEWS if other not in (*KINDS, kind)]
    return choices | {f"plant:{other}": f"{plant_of(other).label}: {VIEWS[other].View.label}" for other in others}


def _subject(shown: str, scenario: dict[str, Any], new: Any) -> dict[str, Any]:
    """For `rule_view`. The plant of this tab's run has its own parameters, and any other the published."""
    (source, _, name), running, carried = shown.partition(":"), scenario["plant"], scenario.get("models", {})

    def plant(kind: str) -> dict[str, Any]:
        return running if kind == running["kind"] else {"kind": kind}

    if source == "new" and new:
        return {"plant": running if new["plant"]["kind"] == running["kind"] else new["plant"], "model": new["model"]}
    if source == "plant":
        return {"plant": plant(name)}
    if source != "name":
        name = scenario["controller"].get("model", _USUAL)
        if running["kind"] in VIEWS and running["kind"] != PLANT.kind:
            return {"plant": running} | ({"model": carried.get(name)} if running["kind"] in KINDS else {})
    own = name in carried and running["kind"] in KINDS
    return {"plant": running if own else plant(PLANT.kind), "model": _named(name, scenario)}


def _named(name: str, scenario: dict[str, Any]) -> dict[str, Any]:
    if name in scenario.get("models", {}):
        return scenario["models"][name]
    if name not in BUILT_IN_MODELS:
        raise InputError("This run no longer carries that model; choose another.")
    return built_in_model(name).to_dict()


def _why_not(subject: dict[str, Any], scenario: dict[str, Any]) -> str:
    """Why the model cannot be put into the controller."""
    if "model" not in subject:
        return "This model is part of its plant's controllers; it cannot be exchanged or downloaded."
    if not subject["model"]:
        return "There is no model yet."
    if (kind := subject["plant"]["kind"]) != scenario["plant"]["kind"]:
        return f"Only “{plant_of(kind).label}” can use it; choose that in the top bar."
    name = scenario["controller"].get("model")
    named = name in (*BUILT_IN_MODELS, *scenario.get("models", {}))
    return "The controller uses this model now." if named and _named(name, scenario) == subject["model"] else ""


def _uploaded_model(upload: Any, running: dict[str, Any]) -> dict[str, Any]:
    """As a subject: of the running plant, if that takes models."""
    path = uploaded(upload)[0]
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"A model file may have at most {_MOST_BYTES / 1e6:g} MB.")
    plant = running if running["kind"] in KINDS else {"kind": PLANT.kind}
    rule_view(subject := {"plant": plant, "model": FuzzyModel.from_json(read_bytes(path)).to_dict()})
    return subject
