# Measured speeds of rotors 1 to 4, in rad/s.
std_msgs/Header header
float64[4] speeds
