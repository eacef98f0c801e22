"""A real BlueROV2's run in a tank, as the bag that another program might have recorded."""

from contextlib import closing

import numpy as np
from scipy.spatial.transform import Rotation

from moonpool.bags.writer import BagWriter
from moonpool.messages.codec import encode
from moonpool.messages.store import typestore
from moonpool.signals import Attitude, Depth, Fix, to_ns

FIX_NOISE_M = 0.1
PULSES = "std_msgs/msg/Float64MultiArray"


def array_message(values):
    store = typestore()
    layout = store.types["std_msgs/msg/MultiArrayLayout"]([], 0)
    return bytes(store.serialize_cdr(store.types[PULSES](layout, np.array(values, float)), PULSES))


def write_bag(table, folder, seed=1):
    """Attitude, depth and pulse widths at 10 Hz, and a noisy fix each second."""
    noise = np.random.default_rng(seed).normal
    with closing(BagWriter(folder, {})) as bag:
        for number, row in enumerate(np.loadtxt(table, delimiter=",", skiprows=1)):
            ns, turn = to_ns(1 + row[0]), tuple(Rotation.from_euler("xyz", row[4:7]).as_quat())
            bag.write("/imu", "sensor_msgs/msg/Imu", ns, encode(Attitude(ns, turn)))
            bag.write("/depth", "geometry_msgs/msg/PointStamped", ns, encode(Depth(ns, row[3])))
            bag.write("/rov/pwm", PULSES, ns, array_message(1500 + 400 * row[-8:]))
            if number % 10 == 0:
                variance = tuple(FIX_NOISE_M**2 * np.eye(3).ravel())
                fix = Fix(ns, "", tuple(noise(row[1:4], FIX_NOISE_M)), variance)
                bag.write("/usbl", "nav_msgs/msg/Odometry", ns, encode(fix))
    return folder
