# Excites every axis, within 1.5 m of its first waypoint. Start near that, in open water.
# Give the run to `moonpool identify`.
format: 1
vehicle: bluerov2-heavy
duration_s: 126
control: {speed_mps: 0.43, acceleration_mps2: 0.86, turn_rate_deg_s: 60.0, turn_acceleration_deg_s2: 120.0}
plant:
  start: {east_m: 0.0, north_m: 0.0, depth_m: 10.0, heading_deg: 90}
mission:
  waypoints:
  - {east_m: 0.0, north_m: 0.0, depth_m: 10.0, heading_deg: 90, speed_mps: 0.21, dwell_s: 14.0}
  - {east_m: 1.5, north_m: 0.0, depth_m: 10.0, heading_deg: 90}
  - {east_m: -1.5, north_m: 0.0, depth_m: 10.0, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.0, depth_m: 10.0, heading_deg: 90}
  - {east_m: 0.0, north_m: 1.5, depth_m: 10.0, heading_deg: 90}
  - {east_m: 0.0, north_m: -1.5, depth_m: 10.0, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.0, depth_m: 10.0, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.0, depth_m: 11.5, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.0, depth_m: 8.5, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.0, depth_m: 10.0, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.0, depth_m: 10.0, heading_deg: 150}
  - {east_m: 0.0, north_m: 0.0, depth_m: 10.0, heading_deg: 30}
  - {east_m: 0.0, north_m: 0.0, depth_m: 10.0, heading_deg: 90}
  - {east_m: 1.05, north_m: 1.05, depth_m: 10.0, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.0, depth_m: 11.05, heading_deg: 90}
  - {east_m: -1.05, north_m: 0.0, depth_m: 10.0, heading_deg: 90}
  - {east_m: 0.0, north_m: -1.05, depth_m: 8.95, heading_deg: 90}
  - {east_m: 0.0, north_m: 0.0, depth_m: 10.0, heading_deg: 90}
