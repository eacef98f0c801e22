# Four NM3 beacons on the bottom, about 50 m from the middle. All but their noise is assumed.
format: 1
name: a harbour
net:
  period_s: 1
  in_turn: true
  noise_m: 0.1
  latency_s: 0.15
  side: above
  beacons:
    - {id: 1, position_m: [35, 35, -18]}
    - {id: 2, position_m: [-35, 35, -20]}
    - {id: 3, position_m: [-35, -35, -17]}
    - {id: 4, position_m: [35, -35, -19]}
