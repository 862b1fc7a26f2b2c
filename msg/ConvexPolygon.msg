# An obstacle that is the convex hull of some vertices.
float64[] x             # m
float64[] y             # m
float64 velocity_x      # m/s
float64 velocity_y      # m/s
float64 velocity_error  # m/s, a bound on the distance between the true velocity and the stated one
