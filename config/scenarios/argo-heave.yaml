# ARGO, on 1500 m of cable at one knot, under 1 m of heave at 0.8 rad/s (Triantafyllou and Hover
# 1990, section 10). The winch compensates; with deep.controller=none it is idle.
format: 1
vehicle: argo
duration_s: 300
tether:
  cable:                       # Hover (1989), Tables 3-I and 3-II, with 100 m to spare
    paid_out_m: 1500
    sections:
      - length_m: 1600
        diameter_m: 0.0173
        mass_kg_per_m: 1.0343
        axial_stiffness_n: 1.4574e7
        axial_damping_ns: 2e4  # assumed
        normal_drag: 1.6
        tangential_drag: 0.08
        segments: 32
ship: {way_mps: [0.514, 0], speed_mps: 1, rate_hz: 8}       # the limit and the rate are assumed
winch: {lag_s: 0.5, speed_mps: 1.5, acceleration_mps2: 1.5}  # the limits are assumed
plant:
  ship: {heave: [{amplitude_m: 1, rad_s: 0.8}]}
  shape_period_s: 10
deep:
  controller: dahlin
  winch: {heave_compensation: true}
  # The rest is from `moonpool identify argo-heave`.
  model: {second_order_s2: 81170, first_order_s: 898, delay_s: 62.61}
  lambda_s: 350
  links:
    stiffness: [1.764, 1.509, 1.255, 1.0]
    node_mass_s2: 29.73
    node_drag_s2_per_m: 189.4
    end_mass_s2: 101.2
    end_drag_s2_per_m: 93.48
