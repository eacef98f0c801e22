# A BlueROV2 Heavy with a DVL flies four lanes at 0.5 m/s, 2 m over a sloping, uneven bottom, in a
# 0.2 m/s current. The sensors' values and the bottom are assumed.
format: 1
vehicle: bluerov2-heavy
site: bay
duration_s: 300
control: {speed_mps: 0.5}
vehicle.sensors.velocity: {rate_hz: 5, noise_mps: 0.01, position_m: [-0.1, 0, -0.15]}
vehicle.sensors.altitude: {rate_hz: 5, noise_m: 0.03, position_m: [-0.1, 0, -0.15]}
plant:
  start: {depth_m: 18}
  current_mps: [-0.16, 0.12, 0]
  seabed: {depth_m: 20, slope: [0.1, 0.05], relief_m: 0.5, wavelength_m: 20}
mission:
  swath_m: 3
  waypoints:
    - {east_m: 0, north_m: 0, altitude_m: 2, dwell_s: 5}
    - {east_m: 24, north_m: 0, altitude_m: 2, pass_m: 0.6, face_path: true}
    - {east_m: 24, north_m: 3, altitude_m: 2, pass_m: 0.6, face_path: true}
    - {east_m: 0, north_m: 3, altitude_m: 2, pass_m: 0.6, face_path: true}
    - {east_m: 0, north_m: 6, altitude_m: 2, pass_m: 0.6, face_path: true}
    - {east_m: 24, north_m: 6, altitude_m: 2, pass_m: 0.6, face_path: true}
    - {east_m: 24, north_m: 9, altitude_m: 2, pass_m: 0.6, face_path: true}
    - {east_m: 0, north_m: 9, altitude_m: 2, face_path: true}
expect:
  - {error: horizontal_m, rms: 0.25, from_s: 15}
  - {error: vertical_m, rms: 0.15, from_s: 15}
