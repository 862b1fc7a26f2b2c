# TurtleBot3 Burger. Top speeds are the maker's; lag, slip and errors are those of the simulated robot, and
# the base must time commands out within `hold`. Measure your own before trusting a certificate.
name: turtlebot3
footprint: {radius: 0.11}  # m, about the middle of the axle
states: [speed, turn_rate]
inputs: [speed_command, turn_rate_command]
disturbances:  # each may change in any way within its bounds
  speed_gain: [4.5, 5.5]  # 1/s: one over the drive's lag
  turn_gain: [7, 9]
  grip: [0.97, 1.03]  # ground speed over measured speed
  turn_grip: [0.95, 1.05]
  skid: [-0.03, 0.03]  # sideways speed over forward speed
dynamics:
  x: speed * (grip * cos(yaw) - skid * sin(yaw))
  y: speed * (grip * sin(yaw) + skid * cos(yaw))
  yaw: turn_grip * turn_rate
  speed: clamp(speed_gain * (speed_command - speed), -2.5, 2.5)  # m/s^2
  turn_rate: clamp(turn_gain * (turn_rate_command - turn_rate), -20, 20)  # rad/s^2
limits:
  speed: [-0.26, 0.26]
  turn_rate: [-3.2, 3.2]
state_error: {position: 0.005, yaw: 0.01, speed: 0.01, turn_rate: 0.04}
latency: 0.05  # s, from the start of a tick until its command acts
braking:
  hold: 0.25  # s: the base's command timeout
  rest: {speed: 0.02, turn_rate: 0.1}  # reached by the horizon
horizon: 1.5  # s
margin: 0.02  # m: room to keep beyond what the proof needs
primitives:  # every combination
  speed_command: [0, -0.08, 0.05, 0.1, 0.16, 0.22]
  turn_rate_command: [0, -0.2, 0.2, -0.5, 0.5, -1, 1, -1.8, 1.8, -2.84, 2.84]
