"""The only importer of rclpy: nodes around the blocks, and the launchers."""
