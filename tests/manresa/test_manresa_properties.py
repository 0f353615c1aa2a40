"""What must hold whatever a user sets. The bounds are requirements, and not figures that were measured."""

import copy
import itertools

import numpy as np
import pytest

from tests.support.manresa import MODELS, linear_model, run, scenario, stepped
from tests.support.plants import step_misled
from wwtp_sim import simulate
from wwtp_sim.catalog import plant_of
from wwtp_sim.core.errors import InputError
from wwtp_sim.plants.manresa import PLANT, clp
from wwtp_sim.plants.manresa.equations import STATES
from wwtp_sim.plants.manresa.settings import PATTERNS
from wwtp_sim.scenario.changes import declared_settings
from wwtp_sim.simulation.loop import Simulation

KINDS = list(PLANT.controllers)
SETUPS = [("manual", None), ("pi", None), *itertools.product(("fmbpc", "fmbpc-clp"), MODELS), ("nmpc", None)]
STEADY = {"influent__pattern": "constant", "setpoints__x": 2000}


def corner(random, kind, sliders, groups):
    """Each setting of these groups at one of its ends, or blank."""
    settings = {"controller.kind": kind, "influent.pattern": str(random.choice([p for p in PATTERNS if p != "file"]))}
    for key, about in declared_settings(plant_of("manresa"), kind).items():
        if key.startswith(groups) and key not in settings and not about.names_model:
            ends = list(about.choices or (sliders and about.slider) or (about.low, about.high))
            options = [True, False] if ends == [None, None] else ends + [about.blank] * bool(about.blank)
            settings[key] = options[random.integers(len(options))]
    if "limits.q_r_min" in settings:
        settings["limits.q_r_min"] = min(settings["limits.q_r_min"], settings["limits.q_r_max"])
    return settings


def assert_sound(result):
    columns = result.columns
    assert all((columns[name] > 0).all() and np.isfinite(columns[name]).all() for name in STATES[:5])
    assert (columns["c"] >= 0).all()
    assert ((columns["q_r_min"] <= columns["q_r"]) & (columns["q_r"] <= columns["q_r_max"])).all()
    if "q_r_rate" in columns:
        assert (abs(np.diff(columns["q_r"])) <= columns["q_r_rate"][1:] + 1e-9).all()
    for output in ("s", "x"):
        if betas := [values for name, values in columns.items() if name.startswith(f"beta_{output}_")]:
            assert sum(betas) == pytest.approx(1)
    assert not any(np.isinf(values).any() for values in columns.values())
    assert np.isfinite(list(result.metrics.values())).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sliders", [True, False], ids=["sliders", "allowed"])
@pytest.mark.parametrize(("kind", "using"), SETUPS)
def test_corners_keep_states_positive_and_limits_hard(kind, using, sliders):
    random = np.random.default_rng([SETUPS.index((kind, using)), sliders])
    for _ in range(6):
        settings = corner(random, kind, sliders, ("influent", "controller", "setpoints", "limits"))
        assert_sound(run(using=using, duration_h=24, **settings))


def test_corners_of_the_plants_parameters_start_at_rest_and_stay_sound_or_are_refused():
    random, refused = np.random.default_rng(0), 0
    for _ in range(40):
        settings = corner(random, "manual", False, ("plant",)) | {"plant.start_s": "steady"}
        try:
            resting = run(duration_h=2, limits__q_r_max=50_000, **settings | {"influent.pattern": "constant"})
        except InputError:  # a purge above the inflow, or a settler that packs without end
            refused += 1
            continue
        assert resting.columns["x"] == pytest.approx(resting.columns["x"][0], rel=1e-3)
        assert_sound(run(duration_h=4, **settings))
    assert refused < 20


def test_a_purge_above_the_inflow_is_refused():
    with pytest.raises(InputError, match=r"plant.q_p \(36.487\) must be below"):
        scenario(plant__start_q_i=30)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("kind", "using"), SETUPS)
def test_wild_measurements_leave_the_pump_within_its_limits(kind, using):
    limits = {"limits__q_r_min": 100, "limits__q_r_rate": 300, "limits__s_max": 70}
    simulation, row = stepped(1, using=using, controller__kind=kind, **limits)
    for values in np.random.default_rng(0).choice([0.0, 1e-9, 60.0, 2000.0, 1e9], (40, 4)).tolist():
        last, seen = row["q_r"], dict(zip(("s", "x", "q_i", "s_i"), values, strict=True))
        row = step_misled(simulation, seen)
        assert max(100, last - 300) <= row["q_r"] <= min(1600, last + 300)
        assert simulation.status(row).endswith(".")


CHANGES = [
    *((old, "controller.kind", new) for old, new in itertools.permutations(KINDS, 2)),
    ("pi", "controller.kp", 30), ("pi", "controller.ki", 1), ("pi", "controller.on", "s"),
    ("pi", "controller.anti_windup", False), ("pi", "controller.feedforward", 3),
    ("fmbpc-clp", "controller.form", "regulating"),
    *((kind, f"controller.{name}", value) for kind in ("fmbpc", "fmbpc-clp") for name, value in [
        ("horizon", 1), ("horizon", 250), ("a_r_s", 0), ("a_r_x", 0), ("priority", 1), ("model", "fm2"),
    ]),
]  # fmt: skip


@pytest.mark.parametrize(("kind", "key", "value"), CHANGES)
def test_no_change_of_tuning_or_kind_bumps_the_pump(kind, key, value):
    """It comes while the loop is far from its set-points, where the old and the new law differ most."""
    settings = STEADY | {"controller__kind": kind, "setpoints__x": 1700, "duration_h": 14}
    changed, unchanged = run(events=[(4, key, value)], **settings).columns, run(**settings).columns
    # A PI keeps its last output, and answers only to the error's next change.
    answer = 30 * abs(np.diff(changed["x"])[19]) if key == "controller.kp" else 0
    integral = 0.2 * abs(changed["x"][20] - 1700) if key == "controller.ki" else 0
    assert abs(changed["q_r_change"][20]) <= abs(unchanged["q_r_change"][20]) + answer + integral + 1e-9


def test_a_new_tuning_fades_in_and_then_holds_in_full():
    settings = STEADY | {"setpoints__s": 65, "controller__priority": 0, "duration_h": 300}
    columns = run(events=[(10, "controller.priority", 0.5)], **settings).columns
    direct = run(**settings | {"controller__priority": 0.5}).columns
    jump = direct["q_r"][0] - columns["q_r"][0]  # between the two laws, from the same state
    assert abs(columns["q_r_change"][50:]).max() < 0.1 * abs(jump)
    assert columns["q_r"][-1] == pytest.approx(direct["q_r"][-1], abs=0.1)


def test_the_pump_keeps_working_while_a_slider_is_dragged():
    drag = [(0.2 * sample, "controller.a_r_x", 0.96 - sample / 1e4) for sample in range(1, 120)]
    assert np.ptp(run(events=drag, duration_h=24).columns["q_r"][10:]) > 100


def test_anti_windup_gets_the_pi_off_its_limit_sooner():
    def hours_at_max(guard):
        settings = {"controller__kind": "pi", "controller__kp": 5, "controller__ki": 1, "setpoints__x": 2600}
        result = run(events=[(60, "setpoints.x", 1800)], controller__anti_windup=guard, **settings)
        return 0.2 * result.columns["at_max"][300:].sum()

    assert hours_at_max(True) == 0
    assert hours_at_max(False) > 20


@pytest.mark.parametrize(("kind", "using"), [("pi", None), ("fmbpc", "fm1"), ("fmbpc-clp", "deep")])
def test_a_copy_goes_on_bit_for_bit_and_looking_changes_nothing(kind, using):
    settings = {"controller__kind": kind, "limits__s_max": 65, "faults__x_noise": 10}
    simulation, row = stepped(20, using=using, events=[(3, "controller.kind", kind)], **settings)
    twin = copy.deepcopy(simulation)
    for _ in range(30):
        simulation.status(row)
        for values in simulation.prediction().values():
            values[:] = 0
        row = simulation.step()
        assert {type(value) for value in row.values()} == {float}
        np.testing.assert_equal(row, twin.step())


def test_a_written_scenario_replays_exactly(tmp_path):
    events = [(5, "controller.horizon", 40), (9, "limits.s_max", 66), (14, "controller.kind", "pi")]
    original = scenario(using="deep", events=events, duration_h=20, influent__pattern="random")
    (tmp_path / "run.toml").write_text(original.to_toml(), encoding="utf-8")
    np.testing.assert_equal(simulate(tmp_path / "run.toml").columns, simulate(original).columns)


def test_a_failed_solve_clips_the_law_and_says_so(monkeypatch):
    monkeypatch.setattr(clp, "solve_qp", lambda *problem: None)
    simulation, row = stepped(20, limits__q_r_max=300)
    assert (row["fallback"], row["q_r"]) == (1, stepped(20, limits__q_r_max=300, controller__kind="fmbpc")[1]["q_r"])
    assert "solve failed" in simulation.status(row)


@pytest.mark.parametrize("kind", ["fmbpc", "fmbpc-clp"])
@pytest.mark.parametrize("x", [{"x": 0.9, "offset": 200}, {"x": 1e6, "q_r": 1}], ids=["no gain", "overflow"])
def test_a_useless_model_holds_the_flow_and_says_so(kind, x):
    simulation, row = stepped(20, using=linear_model({"s": 0.9}, x), controller__kind=kind, controller__horizon=250)
    assert (row["fallback"], row["q_r"]) == (1, 570)
    assert "holds the last flow" in simulation.status(row)


@pytest.mark.parametrize("controller", PLANT.laws[:2])
def test_a_model_made_for_another_plant_is_warned_of(controller):
    assert controller.warnings(scenario().config) == []
    assert controller.warnings(scenario(plant__volume=9000).config) == [
        "The fuzzy model was made for another plant (reactor volume 7268 m³, not 9000)."
    ]


def test_a_model_of_another_sample_time_is_refused():
    slow = linear_model({"s": 0.9}, {"q_r": 1})
    with pytest.raises(InputError, match="sample time of 1 h"):
        Simulation(scenario(using=type(slow)("slow", "", 1.0, slow.outputs)))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "No limit binds: the pump follows a compromise"),
        ({"controller__priority": 0}, "at priority 0 the substrate set-point has no effect"),
        ({"controller__priority": 1}, "at priority 1 the biomass set-point has no effect"),
        ({"limits__q_r_max": 560}, "The pump is at its maximum, and can go no further"),
        ({"limits__q_r_min": 590}, "The pump is at its minimum"),
        ({"limits__q_r_rate": 1, "setpoints__x": 1500}, "as fast as its rate limit allows"),
        ({"setpoints__x": 2250}, "set-point is above what this load allows in the long run (about 2130 mg/l"),
        ({"setpoints__x": 3000}, "The pump is at its maximum, and the biomass set-point is above"),
        ({"setpoints__s": 40}, "No limit binds, but the substrate set-point is below what this load allows"),
        ({"influent__q_i": 700, "setpoints__x": 1800}, "outside the data behind the fuzzy model"),
        ({"limits__s_max": 58, "setpoints__x": 1500}, "ceiling"),
        ({"limits__s_max": 40, "limits__q_r_max": 650}, "above its ceiling, and the pump is at its maximum"),
        ({"controller__form": "regulating", "setpoints__x": 1500}, "the regulating form overrides the law"),
        ({"controller__kind": "manual"}, "set by hand"),
        ({"controller__kind": "pi"}, "above its set-point of 2000; the PI loop ignores the substrate"),
    ],
)
def test_one_sentence_says_what_governs(settings, words):
    simulation, row = stepped(40, **STEADY | settings)
    assert words in simulation.status(row)


@pytest.mark.parametrize(
    "settings",
    [
        {"controller__kind": "pi", "controller__kp": 30},
        {"controller__kind": "fmbpc", "using": linear_model({"s": 1.1}, {"x": 0.9, "q_r": 0.1, "offset": 143})},
    ],
)
def test_an_unstable_loop_is_told(settings):
    simulation, row = stepped(1, **STEADY | settings)
    assert "unstable" in simulation.status(row)
