"""A scenario's tether as a cable alone, for those who need a model of it."""

from moonpool.config.cable import PointMass, TetherModel, Water
from moonpool.config.tow import Tether
from moonpool.config.vehicle import Body


def cable_model(tether: Tether, body: Body, density_kg_m3: float) -> TetherModel:
    """The cable in still water, with the vehicle as a point on its free end."""
    water = Water(density_kg_per_m3=density_kg_m3, seabed=tether.seabed)
    end = point_mass(body, density_kg_m3)
    return TetherModel(cable=tether.cable, end_body=end, water=water, solver=tether.solver)


def point_mass(body: Body, density_kg_m3: float) -> PointMass:
    """A body that heads into the flow, so that surge stands for both horizontal axes."""
    ahead, _, up = (2 * drag / density_kg_m3 for drag in body.quadratic_drag[:3])
    return PointMass(
        mass_kg=body.mass_kg,
        weight_n=-body.net_buoyancy_n,
        added_mass_kg=body.added_mass[0],
        drag_area_m2=ahead if ahead == up else (ahead, ahead, up),
    )
