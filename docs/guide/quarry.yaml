# An example: four transponders on the floor of a flooded quarry. Every number is assumed.
format: 1
name: the quarry
water: {sound_speed_mps: 1450, density_kg_m3: 1000, current_sigma_mps: 0.1}
net:
  period_s: 2
  noise_m: 0.1
  latency_s: 0.3
  beacons:
    - {id: A, position_m: [0, 0, -22]}
    - {id: B, position_m: [60, 0, -25]}
    - {id: C, position_m: [55, 50, -20]}
    - {id: D, position_m: [-5, 45, -24]}
