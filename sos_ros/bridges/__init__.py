"""Frames, protocols and the rules of engagement for real drones. Nothing here imports ROS."""
