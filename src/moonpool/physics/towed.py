"""A scenario's tether as a cable alone, for those who need a model of it."""

from moonpool.config.cable import PointMass, TetherModel, Water
from moonpool.config.scenario import Scenario
from moonpool.config.vehicle import Body
from moonpool.errors import InputError


def believed_model(scenario: Scenario) -> TetherModel:
    """The cable in still water, with the vehicle as a point on its free end."""
    if (tether := scenario.tether) is None:
        raise InputError(f"{scenario.name}: tether: missing. Add it, or use another scenario.")
    density = scenario.site.water.density_kg_m3
    return TetherModel(
        cable=tether.cable,
        end_body=point_mass(scenario.vehicle.body, density),
        water=Water(density_kg_per_m3=density, seabed=tether.seabed),
        solver=tether.solver,
    )


def point_mass(body: Body, density_kg_m3: float) -> PointMass:
    """A body that heads into the flow, so that surge stands for both horizontal axes."""
    ahead, _, up = (2 * drag / density_kg_m3 for drag in body.quadratic_drag[:3])
    return PointMass(
        mass_kg=body.mass_kg,
        weight_n=-body.net_buoyancy_n,
        added_mass_kg=body.added_mass[0],
        drag_area_m2=ahead if ahead == up else (ahead, ahead, up),
    )
