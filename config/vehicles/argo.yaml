# The ARGO instrument sled: 20 kN in air and 10 kN in water (Triantafyllou and Hover 1990).
# Every other value is assumed.
format: 1
name: ARGO
site: deep-sea

body:
  mass_kg: 2039
  inertia_kg_m2: [2000, 2000, 2000]
  added_mass: [1020, 1020, 1020, 500, 500, 500]  # the mass of the water that it displaces
  quadratic_drag: [770, 770, 770, 1000, 1000, 1000]  # a drag area of 1.5 m²
  linear_drag: [0, 0, 0, 1000, 1000, 200]
  net_buoyancy_n: -10000

tow_point: {position_m: [0, 0, 0.8]}

sensors:
  fix: {rate_hz: 0.2, noise_m: 0.5}

control:
  rate_hz: 8

devices:
  usbl: {kind: psimssb, port: /dev/ttyUSB0, code: M17}
