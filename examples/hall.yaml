# A hall of 30 m by 16 m, as ROS saves a map. docs/guide.md draws its pictures from it.
image: hall.png
resolution: 0.05
origin: [0.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
