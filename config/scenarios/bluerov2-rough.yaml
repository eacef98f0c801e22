# A BlueROV2 Heavy with a DVL flies a 4 m box in typical water. The stack is told none of `plant`.
# The sizes of the imperfections are assumed.
format: 1
vehicle: bluerov2-heavy
site: harbour
duration_s: 180
vehicle.sensors.velocity: {rate_hz: 5, noise_mps: 0.01}  # assumed
plant:
  start: {depth_m: 10}
  thruster_delay_s: 0.1
  thruster_startup_s: 0.2
  scale: {thrust: 0.85, drag: 0.5}
  sensors: {attitude_delay_s: 0.05, compass_bias_deg: 4}
  acoustics: {correlation_s: 10}
  current_mps: [-0.16, 0.12, 0]
  tether_pull_n: [-4, 3, 0]
mission:
  waypoints:
    - {depth_m: 10, dwell_s: 30}
    - {east_m: 4, depth_m: 10, dwell_s: 10}
    - {east_m: 4, north_m: 4, depth_m: 10, dwell_s: 10}
    - {north_m: 4, depth_m: 10, dwell_s: 10}
    - {depth_m: 10}
