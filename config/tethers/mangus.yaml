# The MANGUS camera sled on 2500 m of cable (Hover 1989, Table 3-III).
version: 1
cable:
  sections:
    - length_m: 2500
      diameter_m: 0.0173
      mass_kg_per_m: 1.0343
      axial_stiffness_n: 1.4574e7
      axial_damping_ns: 2e4  # assumed
      normal_drag: 1.6
      tangential_drag: 0.08
      segments: 40
end_body:
  mass_kg: 760
  weight_n: 6000
  added_mass_kg: 545
  drag_area_m2: 0.832
