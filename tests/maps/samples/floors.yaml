building_name: works
levels:
  ground:
    vertices:
      - [0.0, 0.0, {name: Anlieferung Süd, pickup_dispenser: belt}]
      - [2.5, 0.0, {name: ''}]
      - [5.0, 0.0, {name: 010, dropoff_ingestor: chute}]
      - [2.5, -2.0, {name: no, is_charger: true}]
    lanes:
      - [0, 1, &slow {speed_limit: 4e-1}]
      - [1, 0, *slow]
      - [1, 2, {speed_limit: 0, door_name: gate}]
      - [2, 3, {}]
      - [3, 1, {}]
  attic:
    vertices:
      - [0.0, 0.0, {name: store, is_parking_spot: false}]
      - [1.0, 1.0, {lift: goods_lift}]
    lanes:
      - [0, 1, {}]
      - [1, 0, {}]
