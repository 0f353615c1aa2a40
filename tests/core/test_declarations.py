"""What each plant declares is complete, and the docs say the same."""

import re
import runpy

import pytest

from tests.support.server import ROOT
from wwtp_sim import simulate
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.scenario.changes import declared_settings
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.batch import simulate_briefly


@pytest.mark.parametrize("kind", PLANTS)
def test_all_that_is_recorded_or_drawn_is_declared(kind):
    plant = plant_of(kind)
    declared = {signal.name for signal in plant.signals}
    drawn, narrow = (set(re.findall(r'data-signal="([^"]+)"', text)) for text in plant.diagram)
    assert narrow == drawn
    drawn |= {name for chart in plant.charts for name in (*chart.signals, *chart.right)}
    assert drawn <= declared
    for controller in plant_of(kind).controllers:
        settings = {"controller.kind": controller, "duration_h": 3 * plant.sample_h}
        result = simulate(built_in(plant.home).with_events(()).with_settings(settings))
        assert {name for name in result.columns if not name.startswith(("beta_", "eig_", "time_h"))} <= declared
        assert {"effort", "hours_over_limit", "energy_kwh", plant.tracking, plant.cost} <= set(result.metrics)
        assert all(setting.help.endswith(".") for setting in declared_settings(plant_of(kind), controller).values())


@pytest.mark.parametrize("kind", PLANTS)
def test_signals_share_an_axis_only_if_neither_flattens_the_other(kind):
    plant = plant_of(kind)
    columns = simulate(built_in(plant.home).with_settings({"duration_h": plant.window_h})).columns
    signals = {signal.name: signal for signal in plant.signals}
    for axis in (names for chart in plant.charts for names in (chart.signals, chart.right) if names):
        solid = [columns[name] for name in axis if signals[name].line == "solid" and name in columns]
        assert not solid or max(values.min() for values in solid) <= min(values.max() for values in solid), axis
        assert len({signals[name].unit for name in axis}) == 1, axis


@pytest.mark.parametrize("kind", PLANTS)
def test_a_ratio_of_the_internal_recycle_is_called_that(kind):
    plant = plant_of(kind)
    for signal in plant.signals:
        if signal.name == "recycle_ratio":
            assert signal.label.startswith("Internal") == ("q_a" in plant.actuators)


@pytest.mark.parametrize("kind", PLANTS)
def test_the_reference_page_is_current(kind):
    page = runpy.run_path(str(ROOT / "scripts/write_reference.py"))["page"](kind)
    assert (ROOT / f"docs/reference/{kind}.md").read_text(encoding="utf-8") == page, "run scripts/write_reference.py"


def test_links_in_the_docs_lead_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\(([\w./-]+)[)#]", page.read_text("utf-8"))]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("kind", PLANTS)
def test_leaving_out_the_explanations_changes_no_metric(kind):
    plant = plant_of(kind)
    for controller in plant_of(kind).controllers:
        settings = {"controller.kind": controller, "duration_h": 40 * plant.sample_h}
        scenario = built_in(plant.home).with_settings(settings)
        assert simulate_briefly(scenario).metrics == simulate(scenario).metrics
