# A BlueROV2 Heavy holds at 10 m in a 0.2 m/s current, on one range a second and no velocity log.
format: 1
vehicle: bluerov2-heavy
site: harbour
duration_s: 600
plant:
  start: {depth_m: 10}
  current_mps: [-0.16, 0.12, 0]
mission:
  waypoints: [{depth_m: 10}]
