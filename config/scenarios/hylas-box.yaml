# Hylas flies round a 1.5 m box under the net, turning at each corner and changing depth.
format: 1
vehicle: hylas
site: hylas-net
duration_s: 150
plant:
  start: {east_m: -0.75, north_m: -0.75, depth_m: 2.3, heading_deg: 90}
mission:
  waypoints:
    - {east_m: -0.75, north_m: -0.75, depth_m: 2.3, heading_deg: 90, dwell_s: 8}
    - {east_m: 0.75, north_m: -0.75, depth_m: 2.3, heading_deg: 90, speed_mps: 0.1, dwell_s: 8}
    - {east_m: 0.75, north_m: 0.75, depth_m: 2.8, heading_deg: 0, speed_mps: 0.1, dwell_s: 8}
    - {east_m: -0.75, north_m: 0.75, depth_m: 2.8, heading_deg: 270, speed_mps: 0.1, dwell_s: 8}
    - {east_m: -0.75, north_m: -0.75, depth_m: 2.3, heading_deg: 180, speed_mps: 0.1, dwell_s: 8}
    - {east_m: -0.75, north_m: -0.75, depth_m: 2.3, heading_deg: 90}
