# The level that the simulated rover receives, where pybullet has it.
std_msgs/Header header
float64 seconds    # Simulated time since it set off.
float64 x
float64 y
float64 level
bool in_region
bool finished      # This is the last reading.
