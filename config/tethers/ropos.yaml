# The tether of ROPOS, with its lazy wave and 187 elements (Prabhakar 2005, Tables 5.1 and 5.2).
# The vehicle is a fixed point here. Its place, the current, the spacing of the floats, their mass
# and drag, and the cable's drag coefficients are assumed.
version: 1
cable:
  sections:  # from the vehicle up
    - &tether
      length_m: 27.5
      segments: 11
      diameter_m: 0.0254
      mass_kg_per_m: 2.028
      axial_stiffness_n: 2.17e6
      axial_damping_ns: 437
      bending_stiffness_nm2: 9.0
      torsional_stiffness_nm2: 14.4
    - {<<: *tether, length_m: 225, segments: 25}
    - {<<: *tether, length_m: 1868.5, segments: 101}
    - {<<: *tether, length_m: 250, segments: 50}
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
anchor_m: [150, 0, -2100]
water:
  current:
    - {depth_m: 0, velocity_mps: [-0.5, 0, 0]}
    - {depth_m: 500, velocity_mps: [-0.1, 0, 0]}
