# What is true in the simulated world.
std_msgs/Header header
float64 x          # m
float64 y          # m
float64 yaw        # rad
float64 seconds    # Time since the vehicle was released, which is at the planner's first certificate.
bool reached       # The vehicle has been at its goal.
bool collided      # pybullet has reported a contact.
uint32 breaches    # Steps at which the footprint was outside the barrier of the last decision.
