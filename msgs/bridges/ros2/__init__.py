"""Paths and goals for ROS 2 robots, as Nav2 takes them. docs/ros2.md is its manual."""
