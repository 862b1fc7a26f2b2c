"""Topics that are read on demand, beside those that the executor serves."""

from rclpy.qos import QoSProfile
from std_msgs.msg import Int32

from sos_ros.common.streams import Streams


def test_streams_wait_until_they_are_read_and_keep_their_newest_messages_in_order(graph):
    streams, states, readings = Streams(graph.node), [], []
    graph.spin_for(0.01)  # The executor must notice subscriptions that come after its first look.
    streams.subscribe(Int32, "numbers", lambda message: states.append(message.data), depth=4)
    streams.subscribe(Int32, "numbers", lambda message: readings.append(message.data), depth=1)
    served = graph.listen(Int32, "numbers")
    publisher = graph.node.create_publisher(Int32, "numbers", QoSProfile(depth=10))
    graph.wait_until(lambda: publisher.get_subscription_count() == 3, "the subscriptions")
    for number in range(6):
        publisher.publish(Int32(data=number))
    graph.wait_until(lambda: len(served) == 6, "the messages")
    assert states == readings == []
    streams.read()
    streams.read()
    assert (states, readings) == ([2, 3, 4, 5], [5])
