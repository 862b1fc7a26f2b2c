# What the planner chose on one tick. The frame is that of the odometry.
std_msgs/Header header

uint8 UNCERTIFIED=0  # Nothing is proved about this setpoint.
uint8 CERTIFIED=1    # The checker accepted a certificate for it on this tick.
uint8 HOLDING=2      # No new certificate, but an earlier one is still in force.
uint8 status
string reason
builtin_interfaces/Time valid_until  # The largest time there is, if the certificate ends at rest.

int32 primitive      # Index into the vehicle's primitives, or -1 for none of them.
string[] inputs      # The vehicle's input names: heading, or speed_command and turn_rate_command.
float64[] setpoint   # One value an input. Both are empty while there is nothing to send.
float64 course       # rad, yaw of the frame in which the vehicle's disturbances are stated
bool goal_reached

# The barrier, as rows of five numbers: start (s), end (s, may be infinite), nx, ny, offset (m).
# From start to end, every point p of the footprint keeps n . p <= offset.
float64[] barrier

float64 seconds      # Wall-clock time from the start of the tick to this message.
string certificate   # The certificate as JSON, on CERTIFIED ticks, when publish_certificates is true.
