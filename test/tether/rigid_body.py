"""A plain 6-DOF body outside the library, coupled as docs/tether.md says."""

import numpy as np
from scipy.spatial.transform import Rotation

from moonpool.tether import Clamp, Coupling, mobility


def cross(a, b):
    return np.array(
        [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
    )


class RigidBody:
    """Equal inertia and drag about all axes, so that world axes serve throughout."""

    def __init__(self, at, mass, inertia, lever, drag=0.0, righting=0.0):
        self.lever, self.rotation = np.array(lever, float), np.eye(3)
        self.position = np.array(at, float) - self.lever
        self.velocity, self.spin = np.zeros(3), np.zeros(3)
        self.mass, self.inertia, self.drag, self.righting = mass, inertia, drag, righting
        self.force, self.pull = np.zeros(3), 0.0

    @property
    def tow_point(self):
        return self.position + self.rotation @ self.lever

    @property
    def kinetic_energy(self):
        return 0.5 * (
            self.mass * self.velocity @ self.velocity + self.inertia * self.spin @ self.spin
        )

    def coupling(self, dt):
        arm = self.rotation @ self.lever
        ahead = Rotation.from_rotvec(0.5 * dt * self.spin)
        self.pose = ahead.as_matrix() @ self.rotation
        self.stiffened = self.inertia + dt**2 * self.pull * np.linalg.norm(self.lever)
        drag = self.drag * np.linalg.norm(self.velocity) * self.velocity
        self.linear = (self.force - drag) / self.mass
        righting = self.righting * cross(self.pose[:, 2], (0, 0, 1.0))
        self.angular = (righting - (self.inertia * self.spin if self.drag else 0)) / self.stiffened
        swing = cross(self.spin, self.pose @ self.lever)
        return Coupling(
            self.position + arm,
            self.velocity + cross(self.spin, arm),
            self.linear + cross(self.angular, self.pose @ self.lever) + cross(self.spin, swing),
            mobility(
                np.diag([1 / self.mass] * 3 + [1 / self.stiffened] * 3), self.pose, self.lever
            ),
        )

    def clamp(self):
        return Clamp(self.rotation[:, 2], self.rotation[:, 0])

    def advance(self, dt, force, moment=0.0):
        self.pull = np.linalg.norm(force)
        gain = dt * (self.linear + force / self.mass)
        turning = cross(self.pose @ self.lever, force) + moment
        spin_gain = dt * (self.angular + turning / self.stiffened)
        self.position = self.position + dt * (self.velocity + 0.5 * gain)
        turn = Rotation.from_rotvec(dt * (self.spin + 0.5 * spin_gain))
        self.rotation = turn.as_matrix() @ self.rotation
        self.velocity, self.spin = self.velocity + gain, self.spin + spin_gain
