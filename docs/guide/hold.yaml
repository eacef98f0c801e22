# Otter holds in a current, heavier and draggier than its file says.
format: 1
vehicle: otter.yaml
duration_s: 240
plant:
  start: {east_m: 28, north_m: 24, depth_m: 5}
  current_mps: [0.1, 0.05, 0]
  scale: {mass: 1.2, drag: 1.4}
mission:
  waypoints: [{east_m: 28, north_m: 24, depth_m: 5, heading_deg: 45}]
expect:
  - {mode: mission, by_s: 15}
  - {error: horizontal_m, rms: 0.4, from_s: 20}
  - {error: vertical_m, rms: 0.03, from_s: 20}
