"""An ArduSub autopilot, over MAVLink 2. Facts are those of ArduSub 4.5's source and simulator."""

from moonpool import topics
from moonpool.components import register
from moonpool.devices.ardusub.driver import ArduSubDriver
from moonpool.devices.ardusub.emulator import ArduSubEmulator
from moonpool.devices.ardusub.settings import ArduSub
from moonpool.devices.ardusub.watchdog import prove_watchdog
from moonpool.devices.component import Device

register(
    Device(
        name="ardusub",
        summary="An ArduSub autopilot, with the thrusters and sensors behind it.",
        settings=ArduSub,
        driver=ArduSubDriver,
        emulator=ArduSubEmulator,
        measures=lambda device: (*device.measures, topics.MOTORS),
        takes=(topics.DRIVE,),
        mixer=lambda device, vehicle: device.motors(vehicle).mixer(),
        prove_watchdog=prove_watchdog,
    )
)
