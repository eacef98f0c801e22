# The tank trial of Morrison (1994), sections 5.1 to 5.3, with its own settings: a step from 1.4 m
# to 0.75 m below the net, 15 N heavy, hover gains only, and the deadband in the observer.
format: 1
vehicle: hylas
# Hover coefficients were measured in this tank on strokes of up to 0.66 m (Table 2.2, KC = 2.3).
vehicle.body.regimes.hover_travel_m: 0.66
site: hylas-net
duration_s: 120
control:
  preset: morrison-full
  morrison:
    two_regimes: false
    deadband: false
    observer_deadband_n: 20
    watch_circle_m: 0.15
plant:
  start: {depth_m: 2.0}          # the transponders are 0.3 m above this, and the net is 0.3 m deep
  steady_force_n: [0, 0, -15]
mission:
  waypoints: [{depth_m: 1.35}]
