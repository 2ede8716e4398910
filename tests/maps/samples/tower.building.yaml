name: tower
coordinate_system: reference_image
reference_level_name: ground
levels:
  ground:
    elevation: 0
    vertices:
      - [0, 0, 0, wall]
      - [100, 0, 0, ""]
      - [20, 20, 0, Küche, {pickup_dispenser: [1, belt]}]
      - [60, 20, 0, ""]
      - [60, 60, 0, ""]
      - [40, 10, 0, ""]
      - [40, 30, 0, ""]
      - [90, 20, 0, plug, {is_charger: [4, true]}]
    measurements:
      - [0, 1, {distance: [3, 10]}]
    fiducials:
      - [0, 0, west]
      - [100, 0, east]
    doors:
      - [5, 6, {name: [1, gate]}]
    lanes:
      - [3, 2, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0.5]}]
      - [3, 4, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      - [3, 7, {bidirectional: [4, true], graph_idx: [2, 0], mutex: [1, nook]}]
      - [2, 4, {bidirectional: [4, false], graph_idx: [2, 0]}]
      - [0, 2, {bidirectional: [4, true], graph_idx: [2, 1]}]
  upper:  # drawn twice as large, and turned by a quarter
    elevation: 4
    vertices:
      - [180, 130, 0, ""]
      - [260, 130, 0, ""]
      - [260, 50, 0, store]
    fiducials:
      - [300, 10, west]
      - [300, 210, east]
    lanes:
      - [0, 1, {bidirectional: [4, true], graph_idx: [2, 0]}]
      - [1, 2, {bidirectional: [4, true], graph_idx: [2, 0]}]
lifts:
  hoist:
    x: 62
    y: 58
    yaw: 0
    width: 2
    depth: 2
    level_doors: {ground: [front], upper: [front]}
