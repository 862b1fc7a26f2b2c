# A flier with a tree ahead, a wall to its left, and a person crossing from its right.
vehicle: uav
state: {x: 0, y: 0, yaw: 0}
goal: {x: 5, y: 0}
obstacles:
  - {x: 0.9, y: 0.15, radius: 0.1}
  - {vertices: [[-0.5, 0.5], [1.5, 0.5], [1.5, 0.7], [-0.5, 0.7]]}
  - {x: 1.2, y: -1.4, radius: 0.2, velocity: [0, 0.4], speed_error: 0.1}
