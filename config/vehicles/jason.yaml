# A vehicle like JASON, which flies on a short slack tether from ARGO (Hover 1989, chapter 1).
# The thesis gives no figures for it, so every value is assumed.
format: 1
name: JASON
site: deep-sea

body:
  mass_kg: 1200
  inertia_kg_m2: [300, 600, 600]
  added_mass: [600, 600, 1200, 100, 250, 250]
  quadratic_drag: [600, 1100, 1200, 400, 800, 800]
  linear_drag: [30, 30, 30, 150, 150, 100]
  net_buoyancy_n: 10
  buoyancy_centre_m: [0, 0, 0.2]
  height_m: 1.2

tow_point: {position_m: [0, 0, 0.6]}

thruster_models:
  ducted: {forward_n: 260, reverse_n: 260, rate: 0.3}

thrusters:
  - {name: port, model: ducted, position_m: [-0.9, 0.4, 0], direction: [1, 0, 0]}
  - {name: starboard, model: ducted, position_m: [-0.9, -0.4, 0], direction: [1, 0, 0]}
  - {name: lateral, model: ducted, position_m: [0, 0, 0], direction: [0, 1, 0]}
  - {name: lift_fore, model: ducted, position_m: [0.6, 0, 0], direction: [0, 0, 1]}
  - {name: lift_aft, model: ducted, position_m: [-0.6, 0, 0], direction: [0, 0, 1]}

axes: [surge, sway, heave, yaw]

sensors:
  fix: {rate_hz: 0.2, noise_m: 0.5}
  depth: {rate_hz: 2, noise_m: 0.01}
  attitude: {rate_hz: 2, noise_deg: 0.2}
  velocity: {rate_hz: 1, noise_mps: 0.005}

control:
  rate_hz: 4

devices:
  usbl: {kind: psimssb, port: /dev/ttyUSB0, code: M17, named: {node: M18}}
