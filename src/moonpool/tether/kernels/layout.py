"""The records that hold a cable's properties, state and workspace. All units are SI.

Node 0 is the far end, and segment i joins nodes i and i + 1. The mesh covers the whole cable:
`line.count` segments are off the winch, and the last of them has a length that varies.
"""

from typing import Any

import numpy as np

Record = Any
Records = Any

FREE, DRIVEN, COUPLED = 0, 1, 2
"""How an end is held."""
FAR, TOP = 0, 1
"""Which end."""
DONE, DIVERGED, STALLED, BAD_END = 0, 1, 2, 3
"""How an advance turned out."""
NOMINAL_GRAVITY = 9.8
"""For `dry_weight`, a scale of force that even a weightless cable has."""


def _record(scalars: str, vectors: str = "", matrices: str = "", integers: str = "") -> Any:
    fields: list[Any] = [(name, "f8") for name in scalars.split()]
    fields += [(name, "f8", (3,)) for name in vectors.split()]
    fields += [(name, "f8", (9,)) for name in matrices.split()]
    fields += [(name, "i8") for name in integers.split()]
    return np.dtype(fields, align=True)


NODE = _record(
    scalars=(
        "arc "  # unstretched distance from the far end
        "mass added_mass weight buoyancy height footprint "  # of a point mass here
        "share bearing"  # the length that the node stands for, and its area on the seabed
    ),
    vectors=(
        "drag "  # of the point mass: ½ρ·C·A along each axis
        "x v acc "  # the iterate, at the end of the step
        "x0 v0 acc0 aux0 "  # the accepted state; aux is generalized-α's own acceleration
        "bias "  # a coupled end's acceleration without the cable, which acc leaves out
        "felt "  # the acceleration that the cable's inertia resists
        "flow shear slip "  # the current, its change with z, and the direction of sliding
        "force delta"  # the residual, and Newton's correction
    ),
    matrices="lower2 lower diag upper upper2",  # this node's row of −∂force/∂x
)

SEGMENT = _record(
    scalars=(
        "full rest "  # unstretched length: all of it, and the part that is off the winch
        "diameter mass weight buoyancy ea damping ei gj "  # mass and forces are per metre
        "drag_normal drag_tangent added_normal added_tangent "
        "load_limit bend_limit peak peak_time curvature curvature_time "  # rated, and worst met
        "raw "  # the tension that the iterate's strain gives, before slack is allowed for
        "dual "  # Newton's own estimate of raw
        "tension "
        "dual0 tension0 trend0"  # as accepted; trend is the rate of change of tension
    ),
    vectors="gradient",  # of raw, with respect to the chord
)

END = _record(
    scalars="tension usual_step",
    vectors=(
        "start target "  # a driven end's path
        "position velocity acceleration "  # of a coupled body's tow point, without the cable
        "direction across "  # of a clamp
        "push "  # an outside force on a free end
        "force moment force0 mean_force mean_moment"  # from the cable
    ),
    matrices="mobility inertia",
    integers="mode last_mode clamped",
)

LINE = _record(
    scalars=(
        "time step last_step "  # step is the one that the error control would take next
        "tolerance min_step max_step alpha_m alpha_f gamma beta "
        "dv_dx dacc_dx "  # how velocity and acceleration follow position within the step
        "viscosity "  # statics only: resistance to leaving x0, per metre of cable
        "precision force_scale dry_weight "  # Newton's tolerance is precision · force_scale
        "bed_z bed_stiffness bed_damping friction "
        "paid rate paid0 rate0 rate_aux0 "  # the length off the winch, as a driven coordinate
        "spare "  # rest length lent to the top segment so that remeshing keeps its tension
        "twist twist_zero torque"
    ),
    integers=(
        "count stiff twisted worst steps iterations "
        "linearise "  # whether this pass over the forces also builds the Jacobian
        "expected"  # the iterations that the last step took
    ),
)
