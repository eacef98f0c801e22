# The MANGUS camera sled (Hover 1989, Table 3-III). It has no thrusters.
format: 1
name: MANGUS
site: deep-sea

body:
  mass_kg: 760
  inertia_kg_m2: [400, 400, 400]               # assumed
  added_mass: [545, 545, 545, 100, 100, 100]   # those of rotation are assumed
  quadratic_drag: [426, 426, 426, 300, 300, 300]  # 1.6 on 0.52 m²; those of rotation are assumed
  linear_drag: [0, 0, 0, 200, 200, 50]         # assumed
  net_buoyancy_n: -6000

tow_point: {position_m: [0, 0, 0.5]}           # assumed

sensors:                                       # assumed
  fix: {rate_hz: 0.2, noise_m: 0.5}

control:
  rate_hz: 4

devices:                                       # assumed
  usbl: {kind: psimssb, port: /dev/ttyUSB0, code: M17}
