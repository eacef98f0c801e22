"""What RViz is sent, read back by rclpy."""

from rclpy.serialization import deserialize_message
from visualization_msgs.msg import Marker, MarkerArray

from moonpool.config.loading import read_scenario
from moonpool.messages.markers import markers
from moonpool.signals import Shape, State


def test_the_net_the_vehicle_its_set_point_and_its_cable_are_drawn():
    level, cable = (0, 0, 0, 1), Shape(0, ((1, 2, -3), (0, 0, 0)))
    here, wanted = State(5, (1, 2, -3), level), State(5, (1, 2, -4), level)
    data = markers(read_scenario("hylas-hover", {}), here, wanted, cable)
    drawn = deserialize_message(data, MarkerArray).markers
    assert len({(marker.ns, marker.id) for marker in drawn}) == len(drawn)
    named = {marker.ns: marker for marker in drawn}
    assert [named[name].pose.position.z for name in ("vehicle", "set-point")] == [-3, -4]
    assert [m.text for m in drawn if m.type == Marker.TEXT_VIEW_FACING] == ["A", "B", "C"]
    assert named["cable"].type == Marker.LINE_STRIP
    assert [point.z for point in named["cable"].points] == [-3, 0]
