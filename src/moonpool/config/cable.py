"""A cable, what hangs on it, the water around it, and how it is solved.

Distances along a cable are unstretched and measured from its far end, so that they keep their
meaning while the winch turns.
"""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field, model_validator

from moonpool.config.schema import Settings

MAX_SEGMENTS = 10_000
MAX_COORDINATE_M = 1e7
MAX_DURATION_S = 1e6

Coordinate = Annotated[float, Field(ge=-MAX_COORDINATE_M, le=MAX_COORDINATE_M)]
Speed = Annotated[float, Field(ge=-50, le=50)]
Force = Annotated[float, Field(ge=-1e9, le=1e9)]
Area = Annotated[float, Field(ge=0, le=1e5)]
Coefficient = Annotated[float, Field(ge=0, le=100)]


class Section(Settings):
    """A length of one kind of cable."""

    length_m: float = Field(ge=1e-3, le=1e5)
    """Unstretched length."""
    diameter_m: float = Field(ge=1e-5, le=10)
    """Diameter, for drag, added mass, buoyancy and contact with the seabed."""
    mass_kg_per_m: float = Field(ge=1e-7, le=1e5)
    """Mass in air."""
    weight_n_per_m: float | None = Field(None, ge=-1e6, le=1e6)
    """Weight in water; negative floats. Left out, it follows from the mass and the diameter."""
    axial_stiffness_n: float = Field(ge=1e-2, le=1e12)
    """EA: tension per unit of strain."""
    axial_damping_ns: float | None = Field(None, ge=0, le=1e12)
    """Tension per unit of strain rate. Left out, it is 1 ms times EA (assumed)."""
    bending_stiffness_nm2: float = Field(0.0, ge=0, le=1e11)
    """EI. At 0 the cable is a chain, and carries no compression at all."""
    torsional_stiffness_nm2: float = Field(0.0, ge=0, le=1e11)
    """GJ. It matters only while both ends are clamped."""
    normal_drag: Coefficient = 1.2
    """Drag coefficient across the cable, on its diameter (assumed: a smooth cylinder)."""
    tangential_drag: Coefficient = 0.01
    """Drag coefficient along the cable, on its circumference (assumed)."""
    normal_added_mass: Coefficient = 1.0
    """Added mass across the cable, over the mass of the water that it displaces."""
    tangential_added_mass: Coefficient = 0.0
    """Added mass along the cable, likewise."""
    segments: int | None = Field(None, ge=1, le=MAX_SEGMENTS)
    """How many segments model it. Left out, it has its share by length of 50, and at least 4."""
    working_load_n: float | None = Field(None, gt=0, le=1e10)
    """The tension above which to warn."""
    min_bend_radius_m: float | None = Field(None, gt=0, le=1e3)
    """The radius of bend below which to warn."""


class PointMass(Settings):
    """A body small enough to be a point."""

    mass_kg: float = Field(0.0, ge=0, le=1e8)
    """Mass in air."""
    weight_n: Force = 0.0
    """Weight in water; negative floats."""
    added_mass_kg: float = Field(0.0, ge=0, le=1e8)
    """Added mass, the same in all directions."""
    drag_area_m2: Area | tuple[Area, Area, Area] = 0.0
    """Drag coefficient times area: one number, or `[east, north, up]`."""


class Attachment(PointMass):
    """A float or a clump on the cable."""

    from_end_m: float = Field(gt=0, le=1e5)
    """Where it is, along the cable from the far end."""


class Cable(Settings):
    """The whole cable, with whatever is still on the winch."""

    sections: tuple[Section, ...] = Field(min_length=1, max_length=1000)
    """In order from the far end to the top."""
    attachments: tuple[Attachment, ...] = Field((), max_length=1000)
    """Floats and clumps."""
    paid_out_m: float | None = Field(None, ge=1e-3, le=1e5)
    """The length off the winch at the start. Left out, it is all of it."""

    @property
    def length_m(self) -> float:
        """The length of all the sections."""
        return sum(section.length_m for section in self.sections)

    @model_validator(mode="after")
    def _fits(self) -> "Cable":
        places = {
            f"attachments.{i}.from_end_m": a.from_end_m for i, a in enumerate(self.attachments)
        }
        for key, place in {**places, "paid_out_m": self.paid_out_m or 0.0}.items():
            if place > self.length_m * (1 + 1e-12):
                raise ValueError(
                    f"{key} is {place:g} m, but the sections add up to {self.length_m:g} m. "
                    "Reduce it, or lengthen a section."
                )
        if sum(section.segments or 0 for section in self.sections) > MAX_SEGMENTS:
            raise ValueError(f"more than the limit of {MAX_SEGMENTS:,} segments. Use fewer.")
        return self


class CurrentAtDepth(Settings):
    """One row of a current profile."""

    depth_m: float = Field(ge=0, le=1e5)
    """Depth below the surface."""
    velocity_mps: tuple[Speed, Speed, Speed]
    """`[east, north, up]`."""


class Seabed(Settings):
    """A flat, elastic bottom."""

    depth_m: float = Field(gt=0, le=1e5)
    """Depth below the surface."""
    friction: float = Field(0.5, ge=0, le=10)
    """Coulomb's coefficient (assumed)."""
    stiffness_pa_per_m: float = Field(3e6, gt=0, le=1e10)
    """Pressure per metre of sinking (MoorDyn's default)."""
    damping_pa_s_per_m: float = Field(3e5, ge=0, le=1e10)
    """Pressure per metre per second of sinking (MoorDyn's default)."""


class Water(Settings):
    """The water around a cable. Its surface is z = 0."""

    density_kg_per_m3: float = Field(1025.0, ge=0, le=2e4)
    """Density."""
    gravity_mps2: float = Field(9.80665, ge=0, le=100)
    """Acceleration of gravity."""
    current: tuple[CurrentAtDepth, ...] = Field((), max_length=1000)
    """Linear between rows and constant beyond them, so one row is a uniform current."""
    seabed: Seabed | None = None
    """Left out, the water has no bottom."""

    @model_validator(mode="after")
    def _ordered(self) -> "Water":
        if any(a.depth_m >= b.depth_m for a, b in pairwise(self.current)):
            raise ValueError("the current's depths do not increase. List them shallowest first.")
        return self


class Solver(Settings):
    """How the cable's motion is integrated. The defaults suit tank chains and deep tows alike."""

    tolerance: float = Field(0.01, ge=1e-6, le=1e6)
    """Steps shrink until tension departs from its trend by less than this part of its recent
    peak, and the error in position is under a 500th of this part of the length."""
    min_step_s: float = Field(1e-3, ge=1e-6, le=1e3)
    """Accuracy asks for no shorter step than this. A step that does not converge is still cut."""
    max_step_s: float = Field(10.0, ge=1e-5, le=1e4)
    """The longest step."""
    spectral_radius: float = Field(0.3, ge=0, le=0.9)
    """What a step leaves of a vibration that is too fast for it."""


class TetherModel(Settings):
    """A cable alone: the file that `moonpool tether` reads."""

    version: Literal[1] = 1
    """The version of this format."""
    cable: Cable
    """The cable."""
    end_body: PointMass | None = None
    """The body on a free far end. With neither this nor `anchor_m` the end is free and bare."""
    anchor_m: tuple[Coordinate, Coordinate, Coordinate] | None = None
    """Where the far end is fixed: `[east, north, up]`."""
    water: Water = Water()
    """The water."""
    solver: Solver = Solver()
    """The integrator."""

    @model_validator(mode="after")
    def _one_end(self) -> "TetherModel":
        if self.end_body is not None and self.anchor_m is not None:
            raise ValueError("the far end has both end_body and anchor_m. Remove one.")
        seabed = self.water.seabed
        if self.anchor_m and seabed and self.anchor_m[2] < -seabed.depth_m:
            raise ValueError(f"anchor_m is below the seabed. Raise its z to {-seabed.depth_m:g}.")
        return self
