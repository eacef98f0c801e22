#!/bin/bash
# Run a command with ROS and moonpool set up, in place of this shell, so that it gets SIGTERM.
set -e
# shellcheck disable=SC1091
source /opt/moonpool/install/setup.bash
exec "$@"
