# The vehicle's computer. DIVE is the folder that holds vehicle.yaml; runs/ is made in it.
#   DIVE=~/dive PEERS=192.168.2.1 CONSOLE=true docker compose -f docker/compose.yaml up
services:
  vehicle:
    image: moonpool
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: vehicle
    # The console listens on this computer's loopback; `docker compose logs` has its address.
    command: [moonpool, launch, vehicle, "vehicle:=vehicle.yaml", "peers:=${PEERS:-}", "console:=${CONSOLE:-false}"]
    environment:
      ROS_DOMAIN_ID: ${ROS_DOMAIN_ID:-0}
    volumes:
      - ${DIVE:?set DIVE to the folder that holds vehicle.yaml}:/work
    # The ports of the vehicle file. These are those of bluerov2-heavy; ArduSub by UDP needs none.
    devices:
      - /dev/ttyUSB0:/dev/ttyUSB0
      - /dev/ttyUSB1:/dev/ttyUSB1
      - /dev/ttyACM0:/dev/ttyACM0
    user: ${DIVE_USER:-1000:1000}
    group_add: ["${DIALOUT_GID:-20}"]
    # DDS needs the host's addresses to reach a topside computer, and its shared memory to reach
    # drivers that run outside the container.
    network_mode: host
    ipc: host
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    read_only: true
    tmpfs: [/tmp]
    init: true
    # Thrusters stop at once; the rest of this time is for writing the report.
    stop_grace_period: 2m
    # It starts disarmed.
    restart: unless-stopped
