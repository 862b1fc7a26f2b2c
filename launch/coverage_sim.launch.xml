<!-- coverage_node, and a pybullet rover that asks it for rates and then crosses the regions. -->
<launch>
  <arg name="problem" default="$(find-pkg-share sos_robotics)/examples/coverage.yaml" description="A coverage problem's file, in metres"/>
  <arg name="real_time_factor" default="1.0" description="Simulated seconds a second; 0 for as fast as it can"/>
  <arg name="wait_for_listener" default="false" description="Set off only once coverage/reception has a subscriber"/>
  <arg name="gui" default="false" description="Open pybullet's window"/>

  <include file="$(find-pkg-share sos_robotics)/launch/coverage.launch.xml"/>

  <node pkg="sos_robotics" exec="survey_node" name="survey_node" output="screen">
    <param name="problem" value="$(var problem)" type="str"/>
    <param name="real_time_factor" value="$(var real_time_factor)"/>
    <param name="wait_for_listener" value="$(var wait_for_listener)"/>
    <param name="gui" value="$(var gui)"/>
  </node>
</launch>
