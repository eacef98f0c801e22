# A buoy's mooring in 40 m of water: ground chain, a sinker, then rope. All figures are assumed.
version: 1
cable:
  sections:  # from the anchor up
    - length_m: 90
      diameter_m: 0.036  # of a cylinder with the chain's volume
      mass_kg_per_m: 8.0
      axial_stiffness_n: 3.4e7
      normal_drag: 1.33
      tangential_drag: 0.2
      working_load_n: 6e4
    - length_m: 50
      diameter_m: 0.028
      mass_kg_per_m: 0.55
      weight_n_per_m: 1.4
      axial_stiffness_n: 1e6
      working_load_n: 3e4
  attachments:
    - {from_end_m: 90, mass_kg: 100, weight_n: 850, added_mass_kg: 7, drag_area_m2: 0.03}
anchor_m: [125, 0, -40]
water:
  seabed: {depth_m: 40, friction: 0.7}
