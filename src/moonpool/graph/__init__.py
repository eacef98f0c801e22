"""Which blocks exist, which topics join them, and the runners that need no ROS."""
