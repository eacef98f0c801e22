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
LANES = 20
"""The segments in a batch: a multiple of four, and few enough for the fastest cache."""


def _record(
    scalars: str,
    vectors: str = "",
    matrices: str = "",
    integers: str = "",
    each: tuple[int, ...] = (),
    **records: Any,
) -> Any:
    fields: list[Any] = [(name, "f8", each) for name in scalars.split()]
    fields += [(name, "f8", (3, *each)) for name in vectors.split()]
    fields += [(name, "f8", (9, *each)) for name in matrices.split()]
    fields += [(name, "i8") for name in integers.split()]
    return np.dtype([*fields, *records.items()], align=True)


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
        "trend0 "  # the mean acceleration over the last step
        "slip "  # the direction of sliding
        "force delta"  # the residual, and Newton's correction
    ),
    matrices="lower2 lower diag upper upper2",  # this node's row of −∂force/∂x, or its factors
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
        "mistake "  # the error in tension from taking taut for slack, or slack for taut
        "dual0 tension0 trend0"  # as accepted; trend is the rate of change of tension
    ),
    vectors="gradient",  # of raw, with respect to the chord
    integers="section",  # counted from 1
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

BATCH = _record(
    scalars=(
        "rest diameter mass weight buoyancy ea damping ei dual payout "
        "drag_normal drag_tangent added_normal added_tangent raw tension mistake"
    ),
    vectors=(
        "x v flow shear "  # of the nodes; shear is the current's change with z
        "felt "  # the acceleration that the cable's inertia resists
        "gradient low_force high_force"  # low and high are a segment's two nodes
    ),
    matrices="lower upper low_diag high_diag",
    each=(LANES + 4,),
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
        "twist twist_zero torque "
        "jolt "  # the RMS change of acceleration within the step
        "recent_tension "  # the largest of late, against which errors in tension are judged
        "extrapolate "  # 1 if Newton's first guess carries on each node's trend, and else 0
        "factored_dacc_dx"  # for which the stored factors were made; 0 if there are none
    ),
    integers=(
        "count stiff twisted worst steps iterations "
        "linearise "  # whether this pass over the forces also builds the Jacobian
        "expected "  # the iterations that the last step took
        "batch_section "  # whose properties fill the batch; 0 if none
        "factored_span "  # which nodes the stored factors cover
        "rest_steps failures"  # until old factors are tried again, and how often they have failed
    ),
    batch=BATCH,
)
