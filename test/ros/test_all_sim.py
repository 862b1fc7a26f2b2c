from sos_robotics.msg import Decision, HoverCommand, Reception


def test_the_three_applications_run_side_by_side(graph):
    decisions, commands = graph.listen(Decision, "decision"), graph.listen(HoverCommand, "rotor_commands")
    readings = graph.listen(Reception, "coverage/reception")
    nodes = graph.launch("all_sim.launch.xml")
    graph.wait_until(
        lambda: (
            sum(each.status == Decision.CERTIFIED for each in decisions) > 10
            and sum(each.inside for each in commands) > 100
            and any(each.in_region for each in readings)
        ),
        "work from all three",
        timeout=240,
    )
    for topic in ("/clock", "/odom", "/hover/clock", "/hover/odom"):
        assert graph.node.count_publishers(topic) == 1, topic
    assert [node.stop() for node in nodes.values()] == [0] * 7
