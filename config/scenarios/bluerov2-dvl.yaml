# A BlueROV2 Heavy holds at 10 m in a 0.2 m/s current on a DVL alone. The origin is where it arms.
format: 1
vehicle: bluerov2-heavy
site: {name: open water}
duration_s: 180
vehicle.sensors.transponders: []
vehicle.sensors.velocity: {rate_hz: 5, noise_mps: 0.01}  # assumed
vehicle.sensors.attitude.gyro_noise_deg_s: 0.5           # assumed
devices.modem: null
plant:
  start: {depth_m: 10}
  current_mps: [-0.16, 0.12, 0]
mission:
  waypoints: [{depth_m: 10}]
