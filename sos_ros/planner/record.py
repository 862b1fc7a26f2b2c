"""What planner_node puts in its flight record."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import asdict, fields
from operator import attrgetter
from typing import Any

from nav_msgs.msg import Path
from pydantic_core import to_json
from rclpy.node import Node
from std_msgs.msg import Bool, Float64MultiArray, String

from sos_planner.decision import Assurance
from sos_planner.inbox import FOOTPRINT, Inputs
from sos_planner.model.vehicle import Vehicle
from sos_planner.perception import RESET, Intake
from sos_planner.proposal import Proposal
from sos_planner.sensing import Mount
from sos_record.format import (
    DOCKING,
    FOOTPRINT_BASE,
    FOOTPRINT_TAKEN,
    MAP_RESET,
    MAPPED_ODOMETRY,
    MOUNT,
    SILENT,
    SKIMMED,
)
from sos_robotics.msg import Decision
from sos_ros.common.recorder import Recorder
from sos_ros.planner.parameters import Parameters

_MOUNT_NUMBERS = attrgetter(*(each.name for each in fields(Mount)))


def start_record(node: Node, settings: Parameters, vehicle: Vehicle) -> Recorder:
    sources = settings.named_sources
    return Recorder(
        node,
        settings.record,
        "planner_node",
        settings,
        settings.rate,
        vehicle=vehicle.model_dump(mode="json"),
        obstacle_speed=settings.obstacle_speed,
        contact_speed=settings.contact_speed,
        sensing=asdict(settings.sensing),
        source_types={name: source.type for name, source in sources.items()},
        sensors={
            name: each.model.model_dump(mode="json")
            for name, each in sources.items()
            if each.type != "obstacles"
        },
        awaits_footprint=settings.pilot_settings.awaits_footprint,
        slowed_to=settings.breach_speed if settings.on_breach == "slow" else 0.0,
        **settings.model_dump(include={"sources", "odometry_timeout", "obstacle_timeout", "lockstep"}),
        **_checked_design(settings, vehicle),
    )


def _checked_design(settings: Parameters, vehicle: Vehicle) -> dict[str, Any]:
    """The header's entry for a vehicle with `proved_tracking`. A design that does not fit ends the node."""
    if not vehicle.proved_tracking:
        return {}
    from sos_record.chain import check_chain, design_of

    design = design_of(vehicle)
    check_chain(vehicle, design, settings.pilot_settings.awaits_footprint)
    return {"hover_design": design.to_dict()}


def tick_messages(
    inputs: Inputs, proposal: Proposal, command: Any, message: Decision, journal: Iterable[Intake] = ()
) -> Iterator[tuple[str, Any]]:
    """What the tick saw, and then what it published. This runs in the recorder's thread."""
    for intake in journal:
        if intake.topic == FOOTPRINT:
            yield FOOTPRINT, intake.message.message
            yield FOOTPRINT_BASE, Float64MultiArray(data=array("d", intake.message.base))
            yield FOOTPRINT_TAKEN, String(data=intake.message.footprint.model_dump_json())
        elif intake.mount:
            name, numbers = intake.topic.lstrip("/"), [*_MOUNT_NUMBERS(intake.mount), intake.now]
            yield name, intake.message
            topic = SKIMMED if intake.skimmed else MOUNT
            yield topic.format(source=name), Float64MultiArray(data=array("d", numbers))
        else:
            yield (MAP_RESET, Bool(data=True)) if intake.topic == RESET else (MAPPED_ODOMETRY, intake.message)
    for topic, heard in inputs.latest.items():
        yield topic.lstrip("/"), heard.message
    yield "plan" if isinstance(inputs.target, Path) else "goal_pose", inputs.target
    yield "cmd_vel", command
    yield SILENT, Bool(data=True) if proposal.silent else None
    yield DOCKING, Bool(data=True) if proposal.docking else None
    decision = proposal.slowed or proposal.decision
    if decision.status is Assurance.CERTIFIED and decision.proof and not message.certificate:
        # pydantic writes the same numbers as `Certificate.to_json`, several times quicker.
        message.certificate = to_json(decision.proof.certificate().to_dict()).decode()
    message.barrier = array("d")  # It follows from the certificate, and is several times its size.
    yield "decision", message
