# A stock BlueROV2 Heavy holds at 10 m in a 0.2 m/s current, through ArduSub and on a DVL alone.
# For `launch hil`, where the autopilot is emulated.
format: 1
vehicle: bluerov2-heavy-ardusub
duration_s: 60
plant:
  start: {depth_m: 10}
  held: true                     # or it would drift from the origin while ArduSub arms
  current_mps: [-0.16, 0.12, 0]
mission:
  waypoints: [{depth_m: 10}]
expect:
  - {error: horizontal_m, rms: 0.2, from_s: 10}
  - {error: vertical_m, rms: 0.2, from_s: 10}
