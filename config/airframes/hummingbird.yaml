# AscTec Hummingbird, the quadrotor of the paper. The motor lag and the rotor range are not the maker's figures:
# measure them before flying.
name: hummingbird
frame: plus                          # rotors 1 to 4 on +x, +y, -x, -y; 1 and 3 turn clockwise seen from above
mass: 0.5                            # kg
arm_length: 0.175                    # m, from the centre to a rotor
inertia: [2.32e-3, 2.32e-3, 4.0e-3]  # kg m^2, about x, y, z
thrust_coefficient: 5.572e-6         # N / (rad/s)^2
drag_coefficient: 1.368e-7           # N m / (rad/s)^2
motor_time_constant: 0.05            # s
min_rotor_speed: 125.67              # rad/s (1200 rpm)
max_rotor_speed: 816.81              # rad/s (7800 rpm)
