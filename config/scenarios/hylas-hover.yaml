# Hylas holds still in calm water, 2 m below the net, on acoustics alone. It starts 10 cm deep.
format: 1
vehicle: hylas
site: hylas-net
duration_s: 400
plant:
  start: {depth_m: 2.4}
mission:
  waypoints: [{depth_m: 2.3}]
