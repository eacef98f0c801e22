# MANGUS, on 2500 m of cable, is moved 100 m east by a ship of 0.5 m/s (Hover 1989, 4.2).
format: 1
vehicle: mangus
duration_s: 2000
tether:
  cable:                       # Table 3-III, with 100 m to spare
    paid_out_m: 2500
    sections:
      - length_m: 2600
        diameter_m: 0.0173
        mass_kg_per_m: 1.0343
        axial_stiffness_n: 1.4574e7
        axial_damping_ns: 2e4  # assumed
        normal_drag: 1.6
        tangential_drag: 0.08
        segments: 40
ship: {speed_mps: 0.5, lag_s: 10, rate_hz: 1}  # the lag is assumed
winch: {rate_hz: 1}
plant:
  shape_period_s: 20
mission:
  waypoints: [{east_m: 100, depth_m: 2503}]
deep:
  controller: planned
  # The rest is from `moonpool identify mangus-move`.
  model: {second_order_s2: 8994, first_order_s: 356.4, delay_s: 69.75}
  lambda_s: 150
  links:
    stiffness: [2.73, 2.153, 1.577, 1.0]
    node_mass_s2: 162.7
    node_drag_s2_per_m: 708.8
    end_mass_s2: 93.7
    end_drag_s2_per_m: 299.3
