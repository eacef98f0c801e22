"""What RViz draws: the net, the vehicle, its set-point and its cable."""

from typing import Any

import numpy as np

from moonpool.config.scenario import Scenario
from moonpool.frames import add
from moonpool.messages.codec import BODY, WORLD
from moonpool.messages.store import header, msg, serialize
from moonpool.signals import ZERO, Quaternion, Shape, State, Vector

MARKERS_TYPE, TF_TYPE = "visualization_msgs/msg/MarkerArray", "tf2_msgs/msg/TFMessage"
_ARROW, _SPHERE, _LINE, _TEXT = 0, 2, 4, 9
_UPRIGHT = (0.0, 0.0, 0.0, 1.0)
_GREEN, _ORANGE, _WHITE = (0.0, 0.62, 0.45, 1.0), (0.9, 0.62, 0.0, 1.0), (1.0, 1.0, 1.0, 0.6)


def markers(
    scenario: Scenario, estimate: State, reference: State | None, cable: Shape | None
) -> bytes:
    """A MarkerArray in `map`, sized to the vehicle."""
    size, stamp_ns = 1.5 * scenario.vehicle.body.height_m, estimate.stamp_ns
    arrow = (size, size / 4, size / 4)
    drawn = [("vehicle", _ARROW, estimate.position_m, estimate.orientation, arrow, _ORANGE, "")]
    wanted = reference or estimate
    drawn.append(("set-point", _ARROW, wanted.position_m, wanted.orientation, arrow, _WHITE, ""))
    for beacon in scenario.site.net.beacons if scenario.site.net else ():
        ball, above = (0.3, 0.3, 0.3), add(beacon.position_m, (0, 0, 0.4))
        drawn.append(("net", _SPHERE, beacon.position_m, _UPRIGHT, ball, _GREEN, ""))
        drawn.append(("net", _TEXT, above, _UPRIGHT, ball, _WHITE, beacon.id))
    made = [_marker(stamp_ns, i, *row) for i, row in enumerate(drawn)]
    if cable:
        line = _marker(stamp_ns, 0, "cable", _LINE, ZERO, _UPRIGHT, (size / 10, 0, 0), _ORANGE, "")
        line.points = [msg.Point(*point) for point in cable.points_m]
        made.append(line)
    return serialize(msg.MarkerArray(made))


def transform(estimate: State, prefix: str) -> bytes:
    """A TFMessage from `map` to the body, whose frame is named after the namespace."""
    shift = msg.Transform(msg.Vector3(*estimate.position_m), msg.Quaternion(*estimate.orientation))
    stamped = msg.TransformStamped(header(estimate.stamp_ns, WORLD), prefix + BODY, shift)
    return serialize(msg.TFMessage([stamped]))


def _marker(
    stamp_ns: int,
    number: int,
    group: str,
    shape: int,
    position: Vector,
    orientation: Quaternion,
    size: Vector,
    colour: tuple[float, float, float, float],
    text: str,
) -> Any:
    nothing = np.empty(0, np.uint8)
    return msg.Marker(
        header=header(stamp_ns, WORLD),
        ns=group,
        id=number,
        type=shape,
        action=0,
        pose=msg.Pose(msg.Point(*position), msg.Quaternion(*orientation)),
        scale=msg.Vector3(*size),
        color=msg.ColorRGBA(*colour),
        lifetime=msg.Duration(0, 0),
        frame_locked=False,
        points=[],
        colors=[],
        texture_resource="",
        texture=msg.CompressedImage(header(0), "", nothing),
        uv_coordinates=[],
        text=text,
        mesh_resource="",
        mesh_file=msg.MeshFile("", nothing),
        mesh_use_embedded_materials=False,
    )
