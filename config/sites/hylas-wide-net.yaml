# A SHARPS net wide enough for the 35 m transit of Morrison (1994), section 4.3, whose simulation
# has 2 mm of noise and no net. All but the period and the noise is assumed.
format: 1
name: a wide SHARPS net
water: {sound_speed_sigma_mps: 0, current_sigma_mps: 0}
net:
  period_s: 0.125
  noise_m: 0.002
  side: below
  beacons:
    - {id: A, position_m: [-30, -17.32, -1]}
    - {id: B, position_m: [30, -17.32, -1]}
    - {id: C, position_m: [0, 34.64, -1]}
