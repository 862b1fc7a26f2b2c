# A site in UTM metres, with each kind of region. One mast stands inside the yard.
required_level: 0.001
objective: total
transmitters:
  - {x: 500020, y: 4100020, max_rate: 6}
  - {x: 500150, y: 4100010, max_rate: 6}
  - {x: 500090, y: 4100110, max_rate: 6}
  - {x: 500210, y: 4100120, max_rate: 6}
  - {x: 500000, y: 4100150, max_rate: 6}
regions:
  - polygon: [[500000, 4100000], [500120, 4100000], [500120, 4100040], [500045, 4100040], [500045, 4100090], [500000, 4100090]]
  - disc: {center: [500190, 4100060], radius: 25}
  - ellipse: {center: [500060, 4100150], matrix: [[1, -1], [-1, 4]], level: 900}
  - inequalities:           # each is >= 0: here, the upper half of a ring
      - "35^2 - (x - 500160)^2 - (y - 4100135)^2"
      - "(x - 500160)^2 + (y - 4100135)^2 - 20^2"
      - "y - 4100135"
