# ROV Hylas (Morrison 1994). Only the vertical axis was identified: 500 kg, with 500 kg of added
# mass and 734 kg/m of drag in translation. Every value marked "assumed" has no source.
format: 1
name: Hylas
site: hylas-net

body:
  mass_kg: 500
  inertia_kg_m2: [68, 144, 144]                    # assumed: a solid 1.63 by 0.9 by 0.9 m box
  added_mass: [500, 500, 500, 34, 110, 110]        # assumed but for heave
  quadratic_drag: [405, 734, 734, 70, 250, 250]    # assumed but for heave: the same drag per area
  linear_drag: [0, 0, 0, 60, 100, 0]               # assumed
  buoyancy_centre_m: [0, 0, 0.2]                   # assumed: stiff in roll and pitch
  height_m: 0.9
  sway_from_yaw_n_s: 1.2                           # assumed: as the next
  yaw_from_sway_n_s: 1.2                           # assumed: 0.2 m/s of sway turns it under 2°/s
  regimes: {length_m: 0.9}

thruster_models:
  brushless:
    forward_n: 92.5
    reverse_n: 86      # assumed, within the 5 to 10 % of section 3.3.2
    deadband_n: 7.5
    rate: 0.25         # assumed: not given; this reproduces the limit cycles of section 4.3

thrusters:             # six in all, two of them vertical; their places are assumed
  - {name: port, model: brushless, position_m: [-0.6, 0.35, 0], direction: [1, 0, 0]}
  - {name: starboard, model: brushless, position_m: [-0.6, -0.35, 0], direction: [1, 0, 0]}
  - {name: bow, model: brushless, position_m: [0.6, 0, 0], direction: [0, 1, 0]}
  - {name: stern, model: brushless, position_m: [-0.6, 0, 0], direction: [0, 1, 0]}
  - {name: lift_fore, model: brushless, position_m: [0.3, 0, 0], direction: [0, 0, 1]}
  - {name: lift_aft, model: brushless, position_m: [-0.3, 0, 0], direction: [0, 0, 1]}

axes: [surge, sway, heave, yaw]

sensors:
  transponders:        # their places are assumed
    - {name: fore, position_m: [0.6, 0, 0.3]}
    - {name: aft, position_m: [-0.6, 0, 0.3]}

control:
  rate_hz: 8
  speed_mps: 0.4
  acceleration_mps2: 0.04      # assumed, as are the two below
  turn_rate_deg_s: 10
  turn_acceleration_deg_s2: 3

devices:               # assumed: the original's electronics are not public
  sharps: {kind: sharps, port: /dev/ttyUSB0}
  thrusters:
    kind: maestro
    port: /dev/ttyACM0
    channels: {port: 0, starboard: 1, bow: 2, stern: 3, lift_fore: 4, lift_aft: 5}
    skip_us: 25
