"""The Gymnasium environment, on every plant."""

import math

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from tests.support.flowsheets import one_tank
from wwtp_sim import InputError, load_scenario, simulate
from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.scenario.events import Event

NOISY = load_scenario("case-c").with_settings({"duration_h": 10, "faults.x_noise": 20, "seed": 7})


def make(scenario):
    return gymnasium.make("wwtp_sim.gym:wwtp-v0", scenario=scenario)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*(plant_of(kind).home for kind in PLANTS), "a2o", "intermittent-air"])
def test_it_passes_the_checker_and_survives_a_random_agent(name):
    env = make(name)
    check_env(env.unwrapped)
    env.reset(seed=1)
    env.action_space.seed(1)
    for _ in range(30):
        observation, reward, terminated, truncated, _ = env.step(env.action_space.sample())
        assert (observation in env.observation_space, reward <= 0, terminated, truncated) == (True, True, False, False)
    result = env.unwrapped.result()
    np.testing.assert_equal(simulate(result.scenario).columns, result.columns)


def test_an_episode_is_the_run_of_the_same_function():
    expected = simulate(NOISY, controller=lambda seen: {"q_r": 570 + 5 * (seen["x_setpoint"] - seen["x"])})
    env, rewards, truncated = make(NOISY), [], False
    observation, info = env.reset()
    while not truncated:
        seen = dict(zip(env.unwrapped.observation_names, observation, strict=True))
        assert seen == info["seen"]
        flow = 570 + 5 * (seen["x_setpoint"] - seen["x"])
        observation, reward, _, truncated, info = env.step([flow / 800 - 1])
        rewards.append(reward)
    assert (len(rewards), -sum(rewards)) == (50, pytest.approx(expected.metrics["ise_x"]))
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0])


def test_the_seed_chooses_the_noise():
    env = make(NOISY)
    own, again, seven, drawn, eight = (env.reset(seed=seed)[1]["seen"]["x"] for seed in (None, None, 7, None, 8))
    assert own == again == seven
    assert len({seven, drawn, eight}) == 3


def test_a_bad_action_is_refused_and_the_episode_goes_on():
    env = make(NOISY.with_events([Event(1, "controller.kind", "external")])).unwrapped
    env.reset()
    with pytest.raises(InputError, match=r"At sample 5 \(1 h\): q_r must be a finite number, not NaN"):
        env.step([math.nan])
    with pytest.raises(InputError, match="a number for each of q_r"):
        env.step([0, 0])
    env.step([50])
    assert env.result().columns["q_r"][5:].tolist() == [1600]


def test_a_controller_that_leads_up_to_the_episode_has_its_model():
    hand_over = [{"at_h": 2, "set": "controller.kind", "value": "external"}]
    scenario = load_scenario(one_tank(14) | {"controller": {"kind": "fmbpc"}, "events": hand_over, "duration_h": 3})
    (env := make(scenario)).reset()
    led = env.unwrapped.result().columns["do_setpoint"]
    assert led.tolist() == simulate(scenario).columns["do_setpoint"][:24].tolist()
