# A round obstacle.
float64 x               # m
float64 y               # m
float64 radius          # m
float64 velocity_x      # m/s
float64 velocity_y      # m/s
float64 velocity_error  # m/s, a bound on the distance between the true velocity and the stated one
