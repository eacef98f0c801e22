# Excites every axis, within 0.7 m of its first waypoint. Start near that, in open water.
# Give the run to `moonpool identify`.
format: 1
vehicle: hylas
duration_s: 168
control: {speed_mps: 0.29, acceleration_mps2: 0.04, turn_rate_deg_s: 20.0, turn_acceleration_deg_s2: 11.0}
plant:
  start: {east_m: 0.0, north_m: 0.0, depth_m: 2.5, heading_deg: 90}
mission:
  waypoints:
  - {east_m: 0.0, north_m: 0.0, depth_m: 2.5, heading_deg: 90, speed_mps: 0.14, dwell_s: 10.0}
  - {east_m: 0.7, north_m: 0.0, depth_m: 2.5, heading_deg: 90}
  - {east_m: -0.7, north_m: 0.0, depth_m: 2.5, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.0, depth_m: 2.5, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.7, depth_m: 2.5, heading_deg: 90}
  - {east_m: 0.0, north_m: -0.7, depth_m: 2.5, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.0, depth_m: 2.5, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.0, depth_m: 3.2, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.0, depth_m: 1.8, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.0, depth_m: 2.5, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.0, depth_m: 2.5, heading_deg: 150}
  - {east_m: 0.0, north_m: 0.0, depth_m: 2.5, heading_deg: 30}
  - {east_m: 0.0, north_m: 0.0, depth_m: 2.5, heading_deg: 90}
  - {east_m: 0.49, north_m: 0.49, depth_m: 2.5, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.0, depth_m: 2.99, heading_deg: 90}
  - {east_m: -0.49, north_m: 0.0, depth_m: 2.5, heading_deg: 90}
  - {east_m: 0.0, north_m: -0.49, depth_m: 2.01, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.0, depth_m: 2.5, heading_deg: 90}
