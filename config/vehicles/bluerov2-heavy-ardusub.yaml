# A stock BlueROV2 Heavy behind ArduSub, with a Water Linked DVL. See docs/bluerov2.md.
# The body and thrusters are those of `bluerov2-heavy`. Every value marked "assumed" has no source.
format: 1
name: BlueROV2 Heavy through ArduSub

body:
  mass_kg: 13.5
  inertia_kg_m2: [0.26, 0.23, 0.37]
  added_mass: [6.36, 7.12, 18.68, 0.189, 0.135, 0.222]
  linear_drag: [13.7, 0, 33.0, 0, 0.8, 0]
  quadratic_drag: [141, 217, 190, 1.19, 0.47, 1.5]
  net_buoyancy_n: 2.3            # 0.0134 m³ in sea water
  buoyancy_centre_m: [0, 0, 0.01]
  height_m: 0.25                 # assumed

thruster_models:
  t200:
    forward_n: 51.4
    reverse_n: 39.9
    rate: 2.5                    # assumed: a time constant of 0.09 s at 5 N
    delay_s: 0.03                # assumed. It counts from the pulses that ArduSub reports
    curve:                       # throttle ±1 is 1500 ± 400 µs
      [[-1, -39.9], [-0.9, -35.85], [-0.75, -26.56], [-0.5, -14.1], [-0.25, -4.72], [-0.12, -1.02],
       [-0.07, 0], [0.07, 0], [0.1, 0.76], [0.25, 5.91], [0.5, 17.88], [0.75, 33.54], [0.9, 45.59],
       [1, 51.44]]

thrusters:                       # which way each is the stronger is assumed
  - {name: fore_starboard, model: t200, position_m: [0.156, -0.111, -0.085], direction: [1, 1, 0]}
  - {name: fore_port, model: t200, position_m: [0.156, 0.111, -0.085], direction: [1, -1, 0]}
  - {name: aft_starboard, model: t200, position_m: [-0.156, -0.111, -0.085], direction: [-1, 1, 0]}
  - {name: aft_port, model: t200, position_m: [-0.156, 0.111, -0.085], direction: [-1, -1, 0]}
  - {name: lift_fore_starboard, model: t200, position_m: [0.12, -0.218, 0], direction: [0, 0, 1]}
  - {name: lift_fore_port, model: t200, position_m: [0.12, 0.218, 0], direction: [0, 0, 1]}
  - {name: lift_aft_starboard, model: t200, position_m: [-0.12, -0.218, 0], direction: [0, 0, 1]}
  - {name: lift_aft_port, model: t200, position_m: [-0.12, 0.218, 0], direction: [0, 0, 1]}

axes: [surge, sway, heave, roll, pitch, yaw]

tow_point: {position_m: [-0.2, 0, 0.05]}  # assumed

sensors:                         # all assumed
  depth: {rate_hz: 10, noise_m: 0.01}
  attitude: {rate_hz: 25, noise_deg: 0.5, gyro_noise_deg_s: 2}
  velocity: {rate_hz: 5, noise_mps: 0.01}
  altitude: {rate_hz: 5, noise_m: 0.05}

control:                         # all assumed
  speed_mps: 0.5
  acceleration_mps2: 0.15
  turn_rate_deg_s: 30
  turn_acceleration_deg_s2: 30

safety:
  max_depth_m: 100               # assumed

devices:
  autopilot:
    kind: ardusub
    port: udp://192.168.2.1:14560  # this computer on the tether: add the endpoint in BlueOS
    frame: vectored_6dof
    measures: [attitude, depth, velocity, altitude, battery, leak]
    channels:
      {fore_starboard: 1, fore_port: 2, aft_starboard: 3, aft_port: 4, lift_fore_starboard: 5,
       lift_fore_port: 6, lift_aft_starboard: 7, lift_aft_port: 8}
