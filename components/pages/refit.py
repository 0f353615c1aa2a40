"""Putting a fuzzy model into the running controller, and the one click that identifies one for a changed plant."""

from typing import Any

from dash import Input, Output, State, html, no_update

from components.callbacks import callback
from components.job_panel import JobPanel, finished
from components.pages.current_run import ask_run, present_scenario
from components.services import services
from components.widgets import button, refusal
from wwtp_sim.analysis.identification import OWN_NAME, identify_model
from wwtp_sim.catalog import kinds_with, plant_of
from wwtp_sim.core.errors import InputError
from wwtp_sim.fuzzy.model import FuzzyModel
from wwtp_sim.live import requests
from wwtp_sim.scenario.loading import built_in

KINDS = kinds_with("identification")  # whose controllers take a model
PLANT = plant_of(KINDS[0])  # whose the built-in models are
_CHOOSE = " or ".join(f"“{plant_of(kind).label}”" for kind in KINDS)


def fuzzy_plant_scenario(run: object) -> dict[str, Any]:
    scenario = present_scenario(run)
    if scenario["plant"]["kind"] not in KINDS:
        raise InputError(f"Choose {_CHOOSE} in the top bar for this.")
    return scenario


def use_model(run: object, model: FuzzyModel | str) -> str:
    """Make the controller use this model, or the one of this name, from the next sample. Says what was done."""
    scenario = fuzzy_plant_scenario(run)
    name = model
    if isinstance(model, FuzzyModel):
        data = model.to_dict()
        carried = (name for name, each in scenario.get("models", {}).items() if each == data)
        name = next(carried, None) or ask_run(run, requests.carry_model(model.name[:40] or "model", data))
    changes, done = [("controller.model", name)], "The controller now uses this model."
    if "model" not in scenario["controller"]:
        plant = plant_of(scenario["plant"]["kind"])
        usual = next((law.kind for law in plant.laws if law.identifies), built_in(plant.home).config.controller_kind)
        changes.insert(0, ("controller.kind", usual))
        done = f"The controller is now {plant.controller(usual).label}, with this model."
    ask_run(run, requests.change(changes))
    return done


class Refit:
    """Shows the controller's warnings, from the store `PAGE-setup`."""

    def __init__(self, page: str) -> None:
        name = f"{page}-refit"
        self.panel = JobPanel(name)

        @callback(
            Output(f"{name}-words", "children"),
            Output(f"{name}-warning", "hidden"),
            Output(f"{name}-note", "hidden"),
            Input(f"{page}-setup", "data"),
        )
        def warn(setup: dict[str, Any]) -> Any:
            warnings = (
                setup["warnings"]
                if setup["settings"]["plant.kind"] in KINDS and "controller.model" in setup["settings"]
                else []
            )
            fitted = not warnings and str(setup["settings"].get("controller.model")).startswith(OWN_NAME)
            return " ".join(map(str, warnings)), not warnings, not fitted

        @callback(
            Output(self.panel.job, "data"),
            Output(f"{name}-words", "children", allow_duplicate=True),
            Input(f"{name}-start", "n_clicks"),
            State("run", "data"),
        )
        def start(_clicks: int, run: str | None) -> Any:
            try:
                return services().jobs.start("short", identify_model, fuzzy_plant_scenario(run)).id, no_update
            except InputError as error:
                return no_update, str(error)

        @callback(
            Output(f"{name}-note", "children"),
            Output(f"{name}-note", "hidden", allow_duplicate=True),
            Input(self.panel.ended, "data"),
            State("run", "data"),
        )
        def finish(job_id: str, run: str | None) -> Any:
            if not (result := finished(job_id)):
                return None, no_update
            try:
                use_model(run, FuzzyModel.from_dict(result["model"]))
            except InputError as error:
                return refusal(error), False
            scores, flags = result["metrics"], len(result["flags"])
            vaf = " and ".join(f"{scores[f'vaf_{name}']:.1f} % for {name}" for name in result["model"]["outputs"])
            words = f"The controller now uses a model of your plant. In a free run on held-out data its VAF is {vaf}."
            doubts = f" The Model page flags {flags} doubt{'s' * (flags > 1)} about its rules." * bool(flags)
            return html.P(" ".join([words + doubts, *result["remarks"]]), className="my-2"), False

    def layout(self) -> Any:
        name = self.panel.name
        start = button(f"{name}-start", "Identify a new one and put it in", main=True)
        warning = [html.Span(id=f"{name}-words"), start]
        return html.Div(
            [
                html.Div(warning, id=f"{name}-warning", className="refit", role="status", hidden=True),
                self.panel.layout(),
                html.Div(id=f"{name}-note", role="status"),
            ]
        )
