# A small observation ROV: two thrusters for surge and yaw, and one for heave. It cannot move
# sideways, so it steers along a line and heads into the current to hold. Every value is assumed.
format: 1
name: Three-thruster ROV
site: harbour

body:
  mass_kg: 9
  inertia_kg_m2: [0.12, 0.2, 0.22]
  added_mass: [3.5, 7, 8, 0.04, 0.1, 0.12]
  linear_drag: [3, 6, 7, 0.4, 0.7, 0.4]
  quadratic_drag: [30, 60, 70, 0.4, 0.8, 0.8]
  net_buoyancy_n: 1
  buoyancy_centre_m: [0, 0, 0.05]
  height_m: 0.22

thruster_models:
  ducted: {forward_n: 30, reverse_n: 24, deadband_n: 0.3, rate: 2.5}

thrusters:
  - {name: port, model: ducted, position_m: [-0.14, 0.13, 0], direction: [1, 0, 0]}
  - {name: starboard, model: ducted, position_m: [-0.14, -0.13, 0], direction: [1, 0, 0]}
  - {name: lift, model: ducted, position_m: [0, 0, 0.06], direction: [0, 0, 1]}

axes: [surge, heave, yaw]

tow_point: {position_m: [-0.15, 0, 0.02]}

sensors:
  transponders: [{name: modem, position_m: [0, 0, 0.12]}]
  depth: {rate_hz: 10, noise_m: 0.01}
  attitude: {rate_hz: 10, noise_deg: 1}

control:
  speed_mps: 0.5
  acceleration_mps2: 0.15
  turn_rate_deg_s: 30
  turn_acceleration_deg_s2: 30

safety:
  max_depth_m: 100
