# The vehicle of Ahmadi and Majumdar's paper: a point at 1 m/s that knows its state and acts at once.
# The x axis is the course; the paper's course is +y, and its psi is `yaw` here.
name: paper_uav
course: goal
footprint: {radius: 0}
inputs: [heading]
disturbances:
  wind: [-0.05, 0.05]  # m/s, across the course
dynamics:
  x: cos(yaw)
  y: sin(yaw) + wind
  yaw: 50 * (heading - yaw)  # the vehicle closes this loop itself, continuously
limits:
  heading - yaw: [-3.14, 3.14]  # past a half turn a real vehicle turns the other way
state_error: {position: 0, yaw: 0}
latency: 0
horizon: 1
primitives:  # 0, -20, +20, -45 and +45 degrees
  heading: [0, -0.3490658503988659, 0.3490658503988659, -0.7853981633974483, 0.7853981633974483]
