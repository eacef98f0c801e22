"""Storage of ROS bags, and other people's logs."""
