"""ROS 2 nodes, message conversion and hardware bridges."""
