# A small flier that cannot stop: 1 m/s, with an autopilot that follows a heading setpoint.
name: uav
course: heading  # each tick, primitives are measured from the present heading
footprint: {radius: 0.1}  # m
inputs: [heading]
disturbances:  # m/s, changing in any way within these bounds
  wind_along: [-0.05, 0.05]
  wind_across: [-0.05, 0.05]
dynamics:
  x: cos(yaw) + wind_along
  y: sin(yaw) + wind_across
  yaw: clamp(8 * (heading - yaw), -3, 3)  # at most 3 rad/s
limits:
  heading - yaw: [-3.14, 3.14]  # past a half turn a real autopilot turns the other way
state_error: {position: 0.01, yaw: 0.02}  # m, rad
latency: 0.05  # s, from the start of a tick until its setpoint acts
horizon: 1  # s
primitives:  # rad from the course
  heading: [0, -0.15, 0.15, -0.35, 0.35, -0.6, 0.6, -0.9, 0.9, -1.3, 1.3, -1.8, 1.8, -2.4, 2.4]
