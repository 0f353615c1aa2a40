import pytest

from wwtp_sim.catalog import PLANTS, plant_of
from wwtp_sim.scenario.loading import built_in
from wwtp_sim.simulation.loop import Simulation

CASES = [
    (plant, controller, actuator)
    for plant in PLANTS
    for controller in plant_of(plant).controllers
    for actuator in plant_of(plant).actuators
    if actuator not in ("anoxic.air", "do_setpoint")  # the one gives nothing, and the other is no machine
]


@pytest.mark.parametrize(("plant", "controller", "actuator"), CASES)
def test_the_status_tells_of_a_weak_actuator_and_not_of_a_sound_one(plant, controller, actuator):
    for strength in (50, 100):
        settings = {"controller.kind": controller, f"faults.{actuator}_strength": strength}
        simulation = Simulation(built_in(plant_of(plant).home).with_settings(settings))
        status = simulation.status([simulation.step() for _ in range(4)][-1])
        assert ("does not deliver" in status) == (strength == 50)
