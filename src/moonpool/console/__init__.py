"""The operator's console: a web server, and the page that it serves. It imports no ROS."""
