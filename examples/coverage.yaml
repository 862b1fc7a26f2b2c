# The instance of Ahmadi and Majumdar, with the region sizes that give their answers (docs/paper.md).
required_level: 10
objective: total            # the sum of the rates; or peak, the largest
transmitters:               # max_rate is optional
  - {x: 1, y: 1.5, max_rate: 11}
  - {x: 2, y: 1, max_rate: 11}
regions:                    # an ellipse is (z - center)' matrix (z - center) <= level
  - ellipse: {center: [1.1, 1.75], matrix: [[3, 1], [1, 1]], level: 0.01}
  - ellipse: {center: [1.25, 2], matrix: [[1, 0], [0, 3]], level: 0.01}
  - ellipse: {center: [1.5, 1.75], matrix: [[1, 0], [0, 1]], level: 0.01}
  - ellipse: {center: [1.8, 1.8], matrix: [[1, -1], [-1, 3]], level: 0.01}
  - ellipse: {center: [2, 1.4], matrix: [[5, 0], [0, 1]], level: 0.02}
