# An example: a 40 kg ROV with five thrusters. Every number is assumed.
format: 1
name: Otter
site: quarry.yaml

body:
  mass_kg: 40
  inertia_kg_m2: [1.2, 2.2, 2.6]
  added_mass: [18, 30, 36, 0.5, 1.0, 1.2]
  quadratic_drag: [80, 130, 160, 3, 6, 7]
  linear_drag: [5, 8, 10, 2, 3, 1]
  net_buoyancy_n: 4
  buoyancy_centre_m: [0, 0, 0.08]
  height_m: 0.4

thruster_models:
  ducted: {forward_n: 80, reverse_n: 60, deadband_n: 2, rate: 1.2}

thrusters:
  - {name: port, model: ducted, position_m: [-0.3, 0.22, 0], direction: [1, 0, 0]}
  - {name: starboard, model: ducted, position_m: [-0.3, -0.22, 0], direction: [1, 0, 0]}
  - {name: side, model: ducted, position_m: [0.05, 0, 0], direction: [0, 1, 0]}
  - {name: lift_fore, model: ducted, position_m: [0.25, 0, 0.05], direction: [0, 0, 1]}
  - {name: lift_aft, model: ducted, position_m: [-0.25, 0, 0.05], direction: [0, 0, 1]}

axes: [surge, sway, heave, yaw]

sensors:
  transponders: [{name: modem, position_m: [0, 0, 0.25]}]
  depth: {rate_hz: 8, noise_m: 0.01}
  heading: {rate_hz: 10, noise_deg: 0.5}

safety:
  max_depth_m: 30

devices:
  modem: {kind: micromodem, port: /dev/ttyUSB0}
  gauge: {kind: pips, port: /dev/ttyUSB1}
  compass: {kind: heading, port: /dev/ttyUSB2}
  motors:
    kind: vesc
    port: /dev/ttyACM0
    channels: {port: local, starboard: 2, side: 3, lift_fore: 4, lift_aft: 5}
