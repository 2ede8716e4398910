<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<model version="7.0.0" name="works">
  <point name="Süd" positionX="0" positionY="0" positionZ="0" vehicleOrientationAngle="NaN" type="HALT_POSITION"/>
  <point name="B" positionX="4000" positionY="0" positionZ="0" type="HALT_POSITION"/>
  <point name="C" positionX="4000" positionY="3000" positionZ="0" type="HALT_POSITION"/>
  <point name="D" positionX="0" positionY="3000" positionZ="0" type="HALT_POSITION"/>
  <point name="E" positionX="-2000" positionY="3000" positionZ="0" type="PARK_POSITION"/>
  <path name="in" sourcePoint="Süd" destinationPoint="B" length="4500" maxVelocity="1500" maxReverseVelocity="0" locked="false">
    <peripheralOperation locationName="gate" name="Open" executionTrigger="AFTER_ALLOCATION" completionRequired="true"/>
    <peripheralOperation locationName="gate" name="Close" executionTrigger="AFTER_MOVEMENT" completionRequired="false"/>
  </path>
  <path name="up" sourcePoint="B" destinationPoint="C" length="1" maxVelocity="1000" maxReverseVelocity="0" locked="false"/>
  <path name="over" sourcePoint="C" destinationPoint="D" length="4000" maxVelocity="1000" maxReverseVelocity="0" locked="false"/>
  <path name="down" sourcePoint="Süd" destinationPoint="D" length="3000" maxVelocity="0" maxReverseVelocity="300" locked="false"/>
  <path name="bay" sourcePoint="D" destinationPoint="E" length="2000" maxVelocity="500" maxReverseVelocity="250" locked="false"/>
  <path name="short" sourcePoint="C" destinationPoint="Süd" length="5000" maxVelocity="1000" maxReverseVelocity="1000" locked="true"/>
  <locationType name="transfer">
    <allowedOperation name="Load cargo"/>
    <allowedOperation name="Unload cargo"/>
  </locationType>
  <locationType name="socket">
    <allowedOperation name="CHARGE"/>
  </locationType>
  <location name="rack" positionX="0" positionY="-1000" locked="false" type="transfer">
    <link point="Süd"/>
  </location>
  <location name="chute" positionX="5000" positionY="3000" locked="false" type="transfer">
    <link point="C"><allowedOperation name="Unload cargo"/></link>
  </location>
  <location name="old rack" positionX="5000" positionY="0" locked="true" type="transfer">
    <link point="B"/>
  </location>
  <location name="plug" positionX="-3000" positionY="3000" locked="false" type="socket">
    <link point="E"/>
  </location>
  <block name="corner" type="SINGLE_VEHICLE_ONLY">
    <member name="bay"/>
    <member name="D"/>
    <member name="chute"/>
  </block>
</model>
