<?xml version="1.0" encoding="UTF-8"?>
<model version="7.0.0" name="bends">
  <point name="A" positionX="0" positionY="0" vehicleOrientationAngle="-90">
    <vehicleEnvelope key="wide"><vertex x="-900" y="-900"/><vertex x="900" y="-900"/><vertex x="0" y="900"/><vertex x="-900" y="-900"/></vehicleEnvelope>
  </point>
  <point name="B" positionX="4000" positionY="4000"/>
  <point name="C" positionX="10000" positionY="4000"/>
  <path name="bend" sourcePoint="A" destinationPoint="B" length="1" maxVelocity="1000" maxReverseVelocity="400">
    <vehicleEnvelope key="spare"><vertex x="0" y="0"/><vertex x="5000" y="0"/><vertex x="5000" y="5000"/><vertex x="0" y="0"/></vehicleEnvelope>
    <pathLayout connectionType="BEZIER"><controlPoint x="100" y="0"/><controlPoint x="200" y="-50"/></pathLayout>
  </path>
  <path name="wave" sourcePoint="B" destinationPoint="C" maxVelocity="1000">
    <pathLayout connectionType="BEZIER_3"><controlPoint x="250" y="-100"/><controlPoint x="300" y="-150"/><controlPoint x="350" y="-150"/><controlPoint x="400" y="-150"/><controlPoint x="450" y="-100"/></pathLayout>
  </path>
  <path name="corner" sourcePoint="C" destinationPoint="A" maxVelocity="1000">
    <property name="vda5050:orientation.forward" value="90"/>
    <pathLayout connectionType="POLYPATH"><controlPoint x="500" y="0"/><controlPoint x="500" y="0"/></pathLayout>
  </path>
  <vehicle name="truck 1" maxVelocity="1500" maxReverseVelocity="600" envelopeKey="wide">
    <boundingBox length="2000" width="1000" height="900" referenceOffsetX="-400" referenceOffsetY="0"/>
  </vehicle>
  <vehicle name="truck 2" maxVelocity="1500" maxReverseVelocity="600" envelopeKey="wide">
    <boundingBox length="2000" width="1000" height="900" referenceOffsetX="-400" referenceOffsetY="0"/>
  </vehicle>
  <vehicle name="cart" maxVelocity="1000"/>
  <visualLayout name="view" scaleX="20.0" scaleY="40.0"/>
</model>
