"""The public names from which a component is made. CONTRIBUTING.md shows how."""

from moonpool import topics
from moonpool.block import Block, Outputs
from moonpool.components import register
from moonpool.config.devices import Board, Serial, SerialSensor, Setup
from moonpool.config.schema import Settings
from moonpool.control.hover.law import HoverLaw, Law, LawSetup, Situation
from moonpool.devices.base.board import BoardDriver, BoardEmulator
from moonpool.devices.base.driver import Driver, SensorDriver
from moonpool.devices.base.emulator import Emulator
from moonpool.devices.component import DecodeOptions, Device
from moonpool.devices.links import nmea
from moonpool.devices.links.framing import Frame, NoMeasurement, Rejected, Splitter
from moonpool.estimation import state
from moonpool.estimation.component import Estimator, EstimatorSetup
from moonpool.estimation.measurement import LeverArm, MeasurementModel, Rows
from moonpool.physics.body import Hydrodynamics
from moonpool.physics.propulsion import authority
from moonpool.sensors.component import Instrument, Noise, Sea, Sensor

__all__ = [
    "Block", "Board", "BoardDriver", "BoardEmulator", "DecodeOptions", "Device", "Driver",
    "Emulator", "Estimator", "EstimatorSetup", "Frame", "HoverLaw", "Hydrodynamics", "Instrument",
    "Law", "LawSetup", "LeverArm", "MeasurementModel", "NoMeasurement", "Noise", "Outputs",
    "Rejected", "Rows", "Sea", "Sensor", "SensorDriver", "Serial", "SerialSensor", "Settings",
    "Setup", "Situation", "Splitter", "authority", "nmea", "register", "state", "topics",
]  # fmt: skip
