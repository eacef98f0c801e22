"""Signals as standard ROS messages, in CDR bytes. Needs no ROS."""
