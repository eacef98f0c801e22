# Morrison (1994), section 4.3: 35 m vertically at 0.4 m/s, then hover. The depths are assumed.
format: 1
vehicle: hylas
site: hylas-wide-net
duration_s: 400
plant:
  start: {depth_m: 55}
mission:
  waypoints:
    - {depth_m: 55, dwell_s: 5}
    - {depth_m: 20}
