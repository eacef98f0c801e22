# The work-class ROV ROPOS. Its thrusters' forces are from Prabhakar (2005), Table 5.3.
# The thesis gives nothing else of the vehicle, so every other value is assumed.
format: 1
name: ROPOS
site: deep-sea

body:
  mass_kg: 2700
  inertia_kg_m2: [1200, 2200, 2200]
  added_mass: [1500, 1500, 2500, 500, 900, 900]
  quadratic_drag: [1300, 2000, 2300, 1500, 2500, 2500]
  linear_drag: [50, 50, 50, 500, 500, 300]
  net_buoyancy_n: -500           # ballasted against the lift of the tether's floats
  buoyancy_centre_m: [0, 0, 0.5]
  height_m: 1.7

tow_point: {position_m: [0, 0, 0.4]}

thruster_models:
  surge: {forward_n: 2200, reverse_n: 2200, rate: 0.1}
  lateral: {forward_n: 2200, reverse_n: 1600, rate: 0.1}
  heave: {forward_n: 650, reverse_n: 650, rate: 0.2}

thrusters:
  - {name: port, model: surge, position_m: [-1, 0.6, 0], direction: [1, 0, 0]}
  - {name: starboard, model: surge, position_m: [-1, -0.6, 0], direction: [1, 0, 0]}
  - {name: lateral, model: lateral, position_m: [0, 0, 0], direction: [0, 1, 0]}
  - {name: heave, model: heave, position_m: [0, 0, 0], direction: [0, 0, 1]}

axes: [surge, sway, heave, yaw]

sensors:
  fix: {rate_hz: 0.2, noise_m: 0.5}
  depth: {rate_hz: 2, noise_m: 0.02}
  attitude: {rate_hz: 2, noise_deg: 0.2}
  velocity: {rate_hz: 1, noise_mps: 0.005}

control:
  rate_hz: 4

devices:
  usbl: {kind: psimssb, port: /dev/ttyUSB0, code: M17, named: {node: M18}}
