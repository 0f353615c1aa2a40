"""Short ways to run the Manresa plant, and models of other shapes than the shipped ones."""

from functools import cache

from wwtp_sim import simulate
from wwtp_sim.fuzzy.model import BUILT_IN_MODELS, FuzzyModel, built_in_model
from wwtp_sim.plants.manresa.identification import excite, identify
from wwtp_sim.plants.manresa.settings import Parameters
from wwtp_sim.scenario.events import Event
from wwtp_sim.scenario.loading import load_scenario
from wwtp_sim.simulation.loop import Simulation

SHAPES = {
    "deep": {
        "s": ("s", "s_prev", "x", "x_prev", "q_i", "s_i", "s_i_prev", "q_r", "q_r_prev2"),
        "x": ("x", "x_prev", "s", "q_i", "q_i_prev3", "q_r", "q_r_prev"),
    },
    "bare": {"s": ("x", "s", "q_i", "s_i"), "x": ("q_r", "x")},
}
MODELS = (*BUILT_IN_MODELS, *SHAPES)


@cache
def record(samples=2000, seed=7):
    return excite(Parameters(), samples, seed)


@cache
def model(name):
    if name in BUILT_IN_MODELS:
        return built_in_model(name)
    return identify(record(), rules={"s": 3, "x": 3}, regressors=SHAPES[name]).model


def linear_model(s, x):
    """One rule an output, each given as coefficients by regressor and an `offset`."""

    def output(terms):
        names = [name for name in terms if name != "offset"]
        rule = {"breakpoints": [[0, 0, 1e4, 1e4]] * len(names), "coefficients": [terms[name] for name in names]}
        return {"regressors": names, "rules": [rule | {"offset": terms.get("offset", 0)}]}

    return FuzzyModel.from_dict({"sample_time_h": 0.2, "outputs": {"s": output(s), "x": output(x)}})


def scenario(name="manresa", events=(), using=None, **settings):
    """`limits__s_max=70` sets limits.s_max. `using` is a model, or one of `MODELS`."""
    base = load_scenario(name)
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    if using is not None:
        base = base.with_model("own", model(using) if isinstance(using, str) else using)
        settings["controller.model"] = "own"
    base = base.with_settings(settings)
    return base.with_events([*base.events, *(Event(*event) for event in events)])


def run(*arguments, **settings):
    return simulate(scenario(*arguments, **settings))


def stepped(samples, *arguments, **settings):
    """The simulation after so many samples, and its last row."""
    simulation = Simulation(scenario(*arguments, **settings))
    return simulation, [simulation.step() for _ in range(samples)][-1]
