"""Scenario files as people type them are read as meant, or refused with the cause and the line."""

import random
import re

import pytest

from wwtp_sim import InputError, load_scenario
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.fuzzy.model import built_in_model
from wwtp_sim.scenario.changes import declared_settings
from wwtp_sim.scenario.loading import built_in_files
from wwtp_sim.storage.uploads import read_scenario

CLEAN = """version = 1
title = "Storm At Noon"
duration_h = 40.5
endless = true

[controller]
kind = "fmbpc-clp"
model = "fm1"
horizon = 6

[setpoints]
x = 1800  # mg/l

[limits]
q_r_rate = "off"

[[events]]
at_h = 30
set = "faults.x_bias"
value = -100
"""
MEANT = {
    "title": "Storm At Noon",
    "duration_h": 40.5,
    "endless": True,
    "controller": {"kind": "fmbpc-clp", "model": "fm1", "horizon": 6},
    "setpoints": {"x": 1800},
    "limits": {"q_r_rate": "off"},
    "events": [{"at_h": 30, "set": "faults.x_bias", "value": -100}],
}
HABITS = {
    "numbers in quotes": lambda text: re.sub(r"(?m)(?<== )-?[\d.]+(?=[,\s]*[ ,]|$)", r'"\g<0>"', text),
    "no-break spaces": lambda text: text.replace(" = ", "\u00a0=\u202f"),
    "zero-width spaces": lambda text: text.replace("\n", "\u200b\n"),
    "curly quotes": lambda text: re.sub(r'"([^"\n]*)"', r"“\1”", text),
    "German quotes": lambda text: re.sub(r'"([^"\n]*)"', r"„\1“", text),
    "single curly quotes": lambda text: re.sub(r'"([^"\n]*)"', r"‘\1’", text),
    "one curly quote": lambda text: re.sub(r'"([^"\n]*)"', r'"\1”', text),
    "a typeset minus": lambda text: re.sub(r"= -(?=\d)", "= −", text),
    "capitals": lambda text: re.sub(r"(?m)^(?!title|description).+", lambda line: line[0].upper(), text),
    "capital keys": lambda text: re.sub(r"(?m)^\[*[a-z]", lambda start: start[0].upper(), text),
}


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
        return load_scenario(tmp_path / "mine.toml").to_dict()

    return load


@pytest.mark.parametrize("habit", HABITS)
def test_a_habit_of_typing_changes_nothing(load, tmp_path, habit):
    typed = HABITS[habit](CLEAN)
    assert typed != CLEAN
    assert load(typed) == load_scenario(MEANT).to_dict()
    assert read_scenario(None, tmp_path, str(tmp_path / "mine.toml")) == load_scenario(MEANT).to_dict()  # an upload


@pytest.mark.parametrize("name", built_in_files())
def test_any_mixture_of_habits_leaves_a_built_in_scenario_as_it_is(load, name):
    chance, text = random.Random(name), built_in_files()[name].read_text(encoding="utf-8")
    text = re.sub(r"(?m)^(title|description) = .*\n", "", text)
    quoting = [habit for habit in HABITS if re.search("curly|German", habit)]
    for habit in (*chance.sample([habit for habit in HABITS if habit not in quoting], 4), chance.choice(quoting)):
        text = HABITS[habit](text)
    meant = load_scenario(name).to_dict() | {"title": "", "description": ""}
    assert repr(load(text)).lower() == repr(meant).lower()  # a tank's name keeps the case that it was given


def test_what_is_text_stays_as_it_was_written(load):
    title = "“2” is\u00a0TRUE − # no comment"
    assert load(f'title = "{title}"\ndescription = "2"\nseed\u00a0= 3')["title"] == title
    assert load("title = ‘The plant’s day’")["title"] == "The plant’s day"
    own = load_scenario("case-c").with_model("FM1", built_in_model("fm2")).with_settings({"controller.model": "FM1"})
    assert load(own.to_toml()) == own.to_dict()


@pytest.mark.parametrize("plant", PLANTS)
def test_every_key_and_choice_is_a_word_in_lower_case(plant):
    for controller in plant_of(plant).controllers:
        for key, setting in declared_settings(plant_of(plant), controller).items():
            spelt = str.lower if plant_of(plant).laid_out else str  # there the reader restores the capitals
            for word in (spelt(key), setting.blank or "off", *map(spelt, setting.choices or ())):
                assert re.fullmatch(r"[a-z][a-z\d_. -]*", word)


def test_a_choice_with_capitals_is_read_in_any_case(tmp_path):
    (path := tmp_path / "own.toml").write_text(
        'plant.kind = "flowsheet"\ncontroller = { kind = "fmbpc", no3_output = "Effluent.no3" }\n'
        'events = [{ at_h = 1, set = "controller.nh4_output", value = "EFFLUENT.NH4" }]'
    )
    scenario = load_scenario(path)
    assert (scenario.config.controller.no3_output, scenario.events[0].value) == ("effluent.NO3", "effluent.NH4")


@pytest.mark.parametrize(
    ("right", "wrong", "line", "cause"),
    [
        ("40.5", "40,5", 3, "decimal point"),
        ("1800", "1\u00a0800", 12, "no grouping"),
        ("1800", '"1,800"', 12, "must be a number .* not the text '1,800'"),
        ("1800", "1800 mg/l", 12, "without its unit"),
        ("1800", "99999", 12, "setpoints.x must be a number from"),
        ('"fm1"', "fm1", 8, "put a word in quotes"),
        ('"fm1"', '"fm1', 8, "close the text"),
        ('"fm1"', '"fm9"', 8, "Unknown controller.model"),
        ("horizon =", "horizon:", 9, "write = between"),
        ("horizon", "horizn", 9, "did you mean 'controller.horizon'"),
        ("horizon = 6", "horizon = 6\nHorizon = 7", 9, "twice"),
        ("[limits]", "[limit]", 14, "did you mean 'limits'"),
        ("version = 1", 'version = "2"', 1, "version 1, not 2"),
        ("version = 1", 'version = "one"', 1, "version must be the number 1"),
        ("x_bias", "x_bais", 19, "did you mean 'faults.x_bias'"),
        ("-100", "", 20, "invalid value"),
    ],
)
def test_a_mistake_is_named_with_its_line(load, right, wrong, line, cause):
    with pytest.raises(InputError, match=rf"^mine.toml.* line {line}\b.*{cause}"):
        load(CLEAN.replace(right, wrong))


def test_a_program_that_sends_text_for_a_number_is_told_so():
    for scenario in ({"version": "1"}, {"seed": "1"}, {"setpoints": {"x": "1800"}}):
        with pytest.raises(InputError, match=r"number.* not the text '1"):
            load_scenario(scenario)
