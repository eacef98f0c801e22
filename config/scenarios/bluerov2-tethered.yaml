# A BlueROV2 Heavy, on 100 m of tether from a moored boat, holds and then moves across a current.
# The tether's values are assumed, for a nearly neutral ROV cable of 7.6 mm.
format: 1
vehicle: bluerov2-heavy
site: harbour
duration_s: 180
tether:
  cable:
    sections:
      - length_m: 150
        segments: 45
        diameter_m: 0.0076
        mass_kg_per_m: 0.0475
        axial_stiffness_n: 2e5
        bending_stiffness_nm2: 0.01
        working_load_n: 340
        min_bend_radius_m: 0.1
    paid_out_m: 100
  seabed: {depth_m: 20}
plant:
  ship: {east_m: -60, north_m: -20}
  start: {depth_m: 10}
  current_profile:
    - {depth_m: 0, velocity_mps: [-0.2, 0.15, 0]}
    - {depth_m: 20, velocity_mps: [-0.12, 0.09, 0]}
mission:
  waypoints:
    - {depth_m: 10, dwell_s: 60}
    - {east_m: 10, north_m: 8, depth_m: 12, speed_mps: 0.2}
expect:
  - {error: horizontal_m, rms: 1, from_s: 30}
  - {error: vertical_m, rms: 0.1, from_s: 30}
