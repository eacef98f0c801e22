# The active towfish of Seto and Watt. They give its length (3.2 m), diameter (0.5 m), mass, neutral
# buoyancy, the depressor's span (2.4 m) and four tail fins. EVERY OTHER VALUE IS ASSUMED, by the
# method beside it. None is fitted to their results.
format: 1
name: towfish

body:
  mass_kg: 445
  inertia_kg_m2: [25, 235, 245]         # a uniform spheroid, with the wing in roll
  added_mass: [18, 400, 700, 150, 200, 200]  # Lamb's spheroid, and strip theory for the wing
  quadratic_drag: [13, 520, 520, 20, 1100, 1100]  # friction of 0.006 on 4.2 m²; cross-flow of 0.8
  buoyancy_centre_m: [0, 0, 0.02]
  height_m: 0.5
  hull_lift: {area_m2: 0.25, slope_per_rad: 1.1, position_m: [-0.48, 0, 0]}  # 0.003 L/D a degree, at 0.65 L

fins:
  - &wing {name: depressor_port, position_m: [0, 0.6, 0.25], lifts: [0, 1], area_m2: 0.48,
           aspect_ratio: 6, stall_deg: 15, limit_deg: 15, rate_deg_s: 10, controls: [depth]}
  - {<<: *wing, name: depressor_starboard, position_m: [0, -0.6, 0.25]}
  - &tail {name: tail_port, position_m: [-1.4, 0.38, 0], lifts: [0, 1], area_m2: 0.1,
           aspect_ratio: 3, rate_deg_s: 30, controls: [pitch, roll]}
  - {<<: *tail, name: tail_starboard, position_m: [-1.4, -0.38, 0]}
  - {<<: *tail, name: tail_upper, position_m: [-1.4, 0, 0.38], lifts: [1, 0], controls: [heading, roll]}
  - {<<: *tail, name: tail_lower, position_m: [-1.4, 0, -0.38], lifts: [1, 0], controls: [heading, roll]}

tow_point: {position_m: [0, 0, 0.35]}   # above the wing

sensors:
  attitude: {rate_hz: 8, noise_deg: 0.01}
  depth: {rate_hz: 8, noise_m: 0.02}
  velocity: {rate_hz: 2, noise_mps: 0.02}
  fix: {rate_hz: 0.5, noise_m: 1}

autopilot:                              # tuned in this simulator; the trims are for the 10-knot tow
  depth: {kp: 3, ki: 0.3, kd: 1, trim: -7.8}
  pitch: {kp: 1, ki: 0.5, kd: 0.1, trim: -0.9}
  roll: {kp: 1, ki: 0.3, kd: 0.05}
  heading: {kd: 0.1}

control: {rate_hz: 8}
safety: {min_depth_m: 5}                # a failsafe brings it no higher: at speed it would broach

devices:                                # the sensors come from other drivers' topics
  servos:
    kind: maestro
    drives: fins
    port: /dev/ttyACM0
    channels:
      {depressor_port: 0, depressor_starboard: 1, tail_port: 2, tail_starboard: 3, tail_upper: 4,
       tail_lower: 5}
