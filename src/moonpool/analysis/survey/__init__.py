"""The places of beacons, from ranges."""
