# ROPOS holds its place at 2100 m when a 0.5 m/s current sets in, while the ship and the winch hold
# the control node (Prabhakar 2005, 5.2 and 5.11). Assumed: the vehicle's place, upstream of the
# node; the floats' spacing, mass and drag; the cable on the drum; and how fast the current rises.
format: 1
vehicle: ropos
duration_s: 3600
tether:
  cable:
    paid_out_m: 2371
    sections:
      - &tether
        length_m: 27.5
        segments: 11
        diameter_m: 0.0254
        mass_kg_per_m: 2.028
        normal_drag: 1.65
        axial_stiffness_n: 2.17e6
        axial_damping_ns: 437
        bending_stiffness_nm2: 9.0
        torsional_stiffness_nm2: 14.4
      - {<<: *tether, length_m: 225, segments: 25}
      - {<<: *tether, length_m: 1868.5, segments: 101}
      - {<<: *tether, length_m: 250, segments: 50}
      - {<<: *tether, length_m: 1200, segments: 60}  # on the drum
    attachments:
      - &float {from_end_m: 117, weight_n: -500, mass_kg: 35, added_mass_kg: 43, drag_area_m2: 0.1}
      - {<<: *float, from_end_m: 128}
      - {<<: *float, from_end_m: 139}
      - {<<: *float, from_end_m: 150}
      - {<<: *float, from_end_m: 161}
      - {<<: *float, from_end_m: 173}
      - {<<: *float, from_end_m: 184}
      - {<<: *float, from_end_m: 195}
      - {<<: *float, from_end_m: 206}
      - {<<: *float, from_end_m: 217}
  node: {from_end_m: 602}
ship: {lag_s: 50, speed_mps: 1.5, rate_hz: 1}
winch: {speed_mps: 1, rate_hz: 1}
plant:
  start: {east_m: 220, depth_m: 2100}
  current_mps: [-0.5, 0, 0]
  current_rise_s: 30
  shape_period_s: 20
mission:
  waypoints: [{east_m: 220, depth_m: 2100}]
deep:
  controller: dahlin
  # The rest is from `moonpool identify ropos-hold`.
  model: {second_order_s2: 445500, first_order_s: 2196, delay_s: 0.6468}
  lambda_s: 430
  links:
    stiffness: [3.735, 2.823, 1.912, 1.0]
    node_mass_s2: 113.7
    node_drag_s2_per_m: 726.8
    end_mass_s2: 17.62
    end_drag_s2_per_m: 682.7
