# A SHARPS net of three receivers 3.5 m apart, as in the test tank of Morrison (1994).
format: 1
name: the SHARPS tank net
water:                           # assumed: still fresh water, its sound speed measured
  sound_speed_mps: 1480
  sound_speed_sigma_mps: 0.5
  density_kg_m3: 998
  current_sigma_mps: 0
net:
  period_s: 0.125
  noise_m: 0.002
  side: below
  beacons:                       # their depth is assumed
    - {id: A, position_m: [-1.75, -1.0104, -0.3]}
    - {id: B, position_m: [1.75, -1.0104, -0.3]}
    - {id: C, position_m: [0, 2.0207, -0.3]}
