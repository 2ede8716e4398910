<package format="3">
  <name>PACKAGE</name>
  <version>0.0.0</version>
  <description>Interfaces for Wardrop's tests</description>
  <maintainer email="tests@example.invalid">Wardrop</maintainer>
  <license>None</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
