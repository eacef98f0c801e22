# JASON flies 200 m on 60 m of slack tether from ARGO, while the ship keeps ARGO near it on 1500 m
# of cable (Hover 1989, chapter 1). ARGO is the control node. It heaves with the ship, and JASON
# does not. The short tether, the places, the speeds and ARGO's added mass and drag are assumed.
format: 1
vehicle: jason
duration_s: 1800
tether:
  cable:
    paid_out_m: 1560
    sections:
      - length_m: 60           # nearly neutral
        diameter_m: 0.02
        mass_kg_per_m: 0.33
        axial_stiffness_n: 1e6
        bending_stiffness_nm2: 1
        segments: 15
      - length_m: 1600
        diameter_m: 0.0173
        mass_kg_per_m: 1.0343
        axial_stiffness_n: 1.4574e7
        axial_damping_ns: 2e4
        normal_drag: 1.6
        tangential_drag: 0.08
        segments: 24
    attachments:               # ARGO
      - {from_end_m: 60, mass_kg: 2039, weight_n: 10000, added_mass_kg: 1020, drag_area_m2: 1.5}
  node: {from_end_m: 60}
ship: {speed_mps: 0.5, lag_s: 20}
winch: {speed_mps: 1.5, acceleration_mps2: 1.5, rate_hz: 1}
plant:
  start: {east_m: 20, depth_m: 1520}
  ship: {heave: [{amplitude_m: 1, rad_s: 0.8}]}
  shape_period_s: 10
mission:
  waypoints:
    - {east_m: 20, depth_m: 1520, dwell_s: 120}
    - {east_m: 220, depth_m: 1520, speed_mps: 0.15}
deep:
  controller: dahlin
  # The rest is from `moonpool identify argo-jason`.
  model: {second_order_s2: 1103, first_order_s: 169.9, delay_s: 48.04}
  lambda_s: 130
  links:
    stiffness: [1.764, 1.509, 1.255, 1.0]
    node_mass_s2: 28.76
    node_drag_s2_per_m: 193.9
    end_mass_s2: 101.6
    end_drag_s2_per_m: 112.1
