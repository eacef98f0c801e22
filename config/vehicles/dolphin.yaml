# DOLPHIN Mk2, a semi-submersible drone. Seto and Watt give its length (8.5 m), diameter (1 m), mass,
# contra-rotating propellers, and which planes control what. EVERY OTHER VALUE IS ASSUMED, by the
# method beside it. None is fitted to their results.
format: 1
name: DOLPHIN Mk2

body:
  mass_kg: 4500
  inertia_kg_m2: [1100, 16500, 16500]   # a uniform spheroid, with mast and keel in roll
  added_mass: [130, 4800, 4500, 1100, 15500, 14500]  # Lamb's spheroid, and strip theory for the fins
  quadratic_drag: [45, 2800, 2800, 300, 110000, 110000]  # friction of 0.004 on 22 m²; cross-flow of 0.8
  buoyancy_centre_m: [0, 0, 0.15]
  height_m: 1
  hull_lift: {area_m2: 1, slope_per_rad: 1.46, position_m: [-1.3, 0, 0]}  # 0.003 L/D a degree, at 0.65 L

fins:
  - {name: mast, position_m: [0.3, 0, 1.75], lifts: [1, 0], area_m2: 0.75, aspect_ratio: 8, drag: 0.03}
  - {name: keel, position_m: [-0.3, 0, -0.9], lifts: [1, 0], area_m2: 1.3, aspect_ratio: 1, drag: 0.02}
  - {name: fore_port, position_m: [2.5, 0.8, 0], lifts: [0, 1], area_m2: 0.3, aspect_ratio: 3, controls: [depth]}
  - {name: fore_starboard, position_m: [2.5, -0.8, 0], lifts: [0, 1], area_m2: 0.3, aspect_ratio: 3, controls: [depth]}
  - {name: aft_port, position_m: [-3.6, 0.75, 0], lifts: [0, 1], area_m2: 0.55, aspect_ratio: 3, controls: [pitch, roll]}
  - {name: aft_starboard, position_m: [-3.6, -0.75, 0], lifts: [0, 1], area_m2: 0.55, aspect_ratio: 3, controls: [pitch, roll]}
  - {name: rudder, position_m: [-3.6, 0, 0], lifts: [1, 0], area_m2: 0.7, aspect_ratio: 3, controls: [heading]}

propeller:                              # the pair as one
  position_m: [-4.2, 0, 0]
  diameter_m: 0.8
  thrust_coefficient: 0.6
  zero_thrust_advance: 1.3
  max_rpm: 800

tow_point: {position_m: [0, 0, -1.2]}   # the foot of the keel, under the centre of gravity

sensors:
  attitude: {rate_hz: 8, noise_deg: 0.01}
  depth: {rate_hz: 8, noise_m: 0.02}
  velocity: {rate_hz: 2, noise_mps: 0.02}
  fix: {rate_hz: 1, noise_m: 0.5, position_m: [0.3, 0, 4.5]}

autopilot:                              # tuned in this simulator; the trims are for the 10-knot tow
  depth: {kp: 8, ki: 1, kd: 4, trim: 5.8}
  pitch: {kp: 1.5, ki: 0.3, kd: 0.5, trim: -1.4}
  roll: {kp: 1, ki: 0.3, kd: 0.1}
  heading: {kp: 1, ki: 0.1, kd: 0.7}
  speed: {kp: 0.2, ki: 0.05, trim: 0.71}
  lookahead_m: 40

control: {rate_hz: 8}

devices:                                # used where it is the vehicle, and not a scenario's drone
  servos:
    kind: maestro
    drives: fins
    port: /dev/ttyACM0
    channels: {fore_port: 0, fore_starboard: 1, aft_port: 2, aft_starboard: 3, rudder: 4, propeller: 5}
