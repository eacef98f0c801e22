# DOLPHIN tows its fish at 10 knots and 100 m on 300 m of cable: 68 s straight, a turn 400 m across,
# and the return lane (Seto and Watt). For a longer survey raise mission.survey.lanes and duration_s.
format: 1
vehicle: towfish
drone: dolphin
duration_s: 370
tether:
  cable:
    sections:
      - length_m: 300
        segments: 30
        diameter_m: 0.0114        # assumed, as are the next three: an armoured cable
        mass_kg_per_m: 0.5
        axial_stiffness_n: 6e6
        working_load_n: 2e4
        normal_drag: 1.65         # these two are calibrated on the paper's table of steady tow
        tangential_drag: 0.0057
ship: {rate_hz: 1}                # of these reports, which the autopilots do not use
winch: {rate_hz: 1}
plant:
  ship: {east_m: 600}
  shape_period_s: 5
mission:
  survey: {lane_m: 950, lanes: 2, spacing_m: 400, speed_mps: 5.144, depth_m: 100, drone_depth_m: 3}
expect:
  - {error: vertical_m, peak: 2, from_s: 10}
  - {error: horizontal_m, peak: 5, from_s: 355}
