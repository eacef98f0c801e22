# The net of `harbour`, at a made-up place on the map. Every value but the noise is assumed.
format: 1
name: a bay
origin: {latitude_deg: 43.07, longitude_deg: 5.92}
net:
  period_s: 1
  in_turn: true
  noise_m: 0.1
  latency_s: 0.15
  side: above
  beacons:
    - {id: 1, position_m: [35, 35, -23]}
    - {id: 2, position_m: [-35, 35, -16]}
    - {id: 3, position_m: [-35, -35, -13]}
    - {id: 4, position_m: [35, -35, -19]}
