"""Three sets of ordinary imperfections, as overrides for any scenario.

The stack is told none of them. Their sizes are assumed, from what users of a BlueROV2 report,
except the light water's drag, which is about that of Wu (2018).
"""

from collections.abc import Mapping
from typing import Any

TYPICAL: Mapping[str, Any] = {
    "plant.thruster_delay_s": 0.1,
    "plant.thruster_startup_s": 0.2,
    "plant.scale.thrust": 0.85,
    "plant.scale.drag": 0.5,
    "plant.sensors.attitude_delay_s": 0.05,
    "plant.sensors.compass_bias_deg": 4.0,
    "plant.acoustics.correlation_s": 10.0,
    "plant.current_mps": [-0.16, 0.12, 0.0],
    "plant.tether_pull_n": [-4.0, 3.0, 0.0],
}

LIGHT: Mapping[str, Any] = {
    "plant.thruster_delay_s": 0.2,
    "plant.thruster_startup_s": 0.3,
    "plant.scale.drag": 0.125,
    "plant.scale.yaw_inertia": 3.0,
    "plant.scale.thruster_height": 0.235,
}

QUAYSIDE: Mapping[str, Any] = {
    **TYPICAL,
    "plant.sensors.compass_deviation_deg": 8.0,
    "plant.sensors.wave_pressure_m": 0.05,
    "plant.sensors.tide_m_h": 1.0,
    "plant.acoustics.outliers": 0.05,
    "plant.acoustics.beacon_bias_m": [0.0, 0.5],
}

WATERS = {"typical": TYPICAL, "light": LIGHT, "quayside": QUAYSIDE}
