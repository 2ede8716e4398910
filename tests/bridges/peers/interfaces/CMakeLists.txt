# Builds one folder of interfaces, which PyPI has no wheels for: cmake -DPACKAGE=nav2_msgs
cmake_minimum_required(VERSION 3.20)
project(${PACKAGE})
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(nav_msgs REQUIRED)
file(GLOB interfaces RELATIVE ${CMAKE_SOURCE_DIR} msg/* srv/* action/*)
rosidl_generate_interfaces(${PACKAGE} ${interfaces} DEPENDENCIES std_msgs geometry_msgs nav_msgs)
ament_package()
