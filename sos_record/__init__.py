"""The flight record: MCAP bags, written without delaying a node, and their audit. It needs no ROS."""
