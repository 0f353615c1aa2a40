"""The run that a comparison or a study starts from, and for how long it goes."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from dash import Input, Output, State, ctx, dcc, html, no_update

from components.callbacks import callback
from components.job_panel import JobPanel
from components.pages.current_run import ask_run, follower, present_scenario
from components.server.visitor import visitor
from components.services import services
from components.widgets import caution, field, menu, number_input, select
from wwtp_sim.analysis.conditions import with_controller_at
from wwtp_sim.analysis.reports.run import metrics_of
from wwtp_sim.analysis.workload import longest_h
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.core.errors import InputError
from wwtp_sim.live import requests
from wwtp_sim.scenario.events import number
from wwtp_sim.scenario.loading import built_in, built_in_titles
from wwtp_sim.scenario.scenario import Scenario

OWN = {"run": "This tab's run, with its events", "now": "This tab's settings as they are now"}


class Source(NamedTuple):
    scenario: Scenario
    time_h: float = 0.0  # where the run stands
    name: str = ""


def kind_of(shape: Any) -> str | None:
    return shape["plant"] if isinstance(shape, dict) and shape.get("plant") in PLANTS else None


def saved_choices(plant_kind: str) -> dict[str, str]:
    entries = services().saved.entries(visitor())
    return {f"saved:{entry['id']}": f"Saved: {entry['name']}" for entry in entries if entry["plant"] == plant_kind}


def load_source(choice: object, run: object) -> Source:
    """The scenario behind a value of the menu, with a title that says where it is from."""
    origin, _, key = str(choice).partition(":")
    if origin == "scenario":
        return Source(built_in(key))
    if origin == "saved":
        found = services().saved.open(visitor(), key)
        name = next((e["name"] for e in services().saved.entries(visitor()) if e["id"] == key), "A saved run")
        return Source(replace(Scenario.from_dict(found["scenario"]), title=name), found["time_h"], name)
    if origin == "now":
        return Source(Scenario.from_dict(present_scenario(run)))
    found = ask_run(run, requests.snapshot())
    return Source(Scenario.from_dict(found["scenario"]), found["time_h"], "This tab's run")


def with_duration(scenario: Scenario, hours: object) -> Scenario:
    duration_h = number("The length, in hours,", hours, scenario.plant.sample_h, _most_h(scenario))
    return replace(scenario, duration_h=duration_h, endless=False)


def _most_h(scenario: Scenario) -> float:
    config = scenario.config
    from_file = "file" in (config.influent.pattern, *(e.value for e in scenario.events if e.key == "influent.pattern"))
    return min(longest_h(scenario.plant), round(config.table.span_h, 6) if from_file and config.table else math.inf)


class BaseScenario:
    """The store `shape` holds the plant, its parts and the controller, on which the form's other choices depend."""

    def __init__(self, page: str, job: JobPanel) -> None:
        """`job` is the one that makes the page's results."""
        self.page = page
        self.choice, self.hours, self.shape = f"{page}-basis", f"{page}-hours", f"{page}-shape"

        @callback(
            Output(self.choice, "options"),
            Output(self.choice, "value"),
            Output(self.hours, "value"),
            Output(f"{self.hours}-help", "children"),
            Output(self.shape, "data"),
            Output(f"{page}-followed", "data"),
            Input(f"{page}-setup", "data"),
            Input(self.choice, "value"),
            Input("page", "data"),
            State("run", "data"),
            State(self.shape, "data"),
            State(f"{page}-followed", "data"),
            prevent_initial_call=False,
        )
        def follow(setup: Any, choice: Any, in_view: str, run: Any, shape: Any, followed: Any) -> Any:
            plant = setup["settings"].get("plant.kind") if isinstance(setup, dict) else None
            if in_view != page or plant not in PLANTS:
                return no_update
            choices = (OWN if run else {}) | saved_choices(plant)
            choices |= {f"scenario:{name}": title for name, title in built_in_titles(plant).items()}
            kept = choice in list(choices)
            choice = choice if kept else "run" if run else f"scenario:{plant_of(plant).home}"
            try:
                scenario, time_h, _ = load_source(choice, run)
                kind = with_controller_at(scenario, time_h).config.controller_kind
            except InputError as error:
                return menu(choices), choice, no_update, str(error), no_update, None
            new_shape = {"plant": plant, "controller": kind, "actuators": list(scenario.plant.actuators)}
            most_h = _most_h(scenario)
            hours = min(max(scenario.duration_h, math.ceil(time_h)), most_h)
            scored = f" Scored from {scenario.score_from_h:g} h, if longer."
            # A length that was typed stays until another scenario is in question.
            following = [choice, plant, scenario.title, scenario.duration_h, most_h]
            return (
                menu(choices),
                no_update if kept else choice,
                no_update if following == followed else hours,
                f"Up to {most_h:g}\N{NO-BREAK SPACE}h." + (scored if scenario.score_from_h else ""),
                no_update if new_shape == shape else new_shape,
                following,
            )

        @callback(
            Output(f"{page}-outdated", "children"),
            Output(f"{page}-meanings", "children"),
            Output(f"{page}-made-for", "data"),
            Input(job.job, "data"),
            Input(self.shape, "data"),
            State(f"{page}-made-for", "data"),
        )
        def note_plant(job_id: Any, shape: Any, made_for: Any) -> Any:
            if job_id and job.job in ctx.triggered_prop_ids.values():
                made_for = kind_of(shape)
            if made_for not in PLANTS:
                return no_update
            plant = plant_of(made_for)
            note = caution(f"These results are not of the plant that is chosen now, but of: {plant.label}.")
            terms = [html.Div([html.Dt(m.label), html.Dd(m.help)]) for m in metrics_of(plant).values()]
            return None if made_for == kind_of(shape) else note, terms, made_for

    def fields(self, label: str, help: str) -> list[Any]:
        return [
            field(label, select(self.choice, OWN, "run"), help),
            field("Length (h)", number_input(self.hours), html.Span(id=f"{self.hours}-help")),
            follower("setup", f"{self.page}-setup"),
            dcc.Store(id=self.shape),
            dcc.Store(id=f"{self.page}-followed"),
        ]

    def outdated(self) -> Any:
        """Says so when the results in view are of another plant than the form."""
        return html.Div([html.Div(id=f"{self.page}-outdated"), dcc.Store(id=f"{self.page}-made-for")])

    def meanings(self) -> Any:
        return html.Details(
            [html.Summary("What the figures mean"), html.Dl(id=f"{self.page}-meanings", className="terms")]
        )
