"""A node's flight record: its messages, encoded for sos_record's writer."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from importlib import import_module
from typing import Any

from rclpy.node import Node
from rclpy.serialization import serialize_message

from sos_core.files import StrictModel
from sos_record.writer import BagWriter, Encoded

_BACKLOG_SECONDS = 20
_PRIMITIVES = {"boolean": "bool", "octet": "byte", "float": "float32", "double": "float64"}

Messages = Callable[[], Iterable[tuple[str, Any]]]


class Serialized:
    """A message that still has the bytes that it came in. Those are what is recorded."""

    message_type: Any
    data: bytes


class Recorder:
    """With an empty path it does nothing."""

    def __init__(
        self, node: Node, path: str, kind: str, parameters: StrictModel, rate: float, **header: object
    ) -> None:
        self._logger, self._writer = node.get_logger(), None
        self._written: dict[str, Any] = {}
        if path:
            header = {"node": kind, "parameters": parameters.model_dump(mode="json"), **header}
            self._writer = BagWriter(path, header, backlog=max(round(_BACKLOG_SECONDS * rate), 100))
            self._logger.info(f"recording to {self._writer.path}")

    @property
    def fault(self) -> str:
        return self._writer.fault if self._writer else ""

    def add(self, stamp: float, messages: Messages) -> None:
        """Record one tick. `messages` is called later, in another thread, and gives (topic, message) pairs.

        A message that is None, or the very one last written on its topic, is left out.
        """
        if self._writer:
            self._writer.add(stamp, lambda: self._encoded(messages))

    def give_way(self) -> None:
        """Keep the recorder's thread from taking turns with a tick that now begins, until its `add`."""
        if self._writer:
            self._writer.give_way()

    def close(self) -> None:
        if self._writer:
            self._writer.close()
            if self.fault:
                self._logger.error(f"{self.fault}; its end is lost")

    def _encoded(self, messages: Messages) -> Iterator[Encoded]:
        for topic, message in messages():
            if message is not None and message is not self._written.get(topic):
                self._written[topic] = message
                if isinstance(message, Serialized):
                    yield Encoded(topic, *schema_of(message.message_type), message.data)
                else:
                    message_type: Any = type(message)
                    yield Encoded(topic, *schema_of(message_type), serialize_message(message))


@cache
def schema_of(message_type: Any) -> tuple[str, str]:
    """The type's name, and its definition in the text of .msg files, followed by those that it uses."""
    package, folder, *_ = message_type.__module__.split(".")
    used: dict[str, str] = {}
    definition = _definition(message_type.get_fields_and_field_types(), used)
    others = "".join(f"{'=' * 80}\nMSG: {name}\n{text}" for name, text in used.items())
    return f"{package}/{folder}/{message_type.__name__}", definition + others


def _definition(fields: Mapping[str, str], used: dict[str, str]) -> str:
    lines = []
    for name, spelling in fields.items():
        element, bracket, length = re.sub(r"sequence<(.*)>", r"\1[]", spelling).partition("[")
        if "/" in element and element not in used:
            package, type_name = element.split("/")
            nested = getattr(import_module(f"{package}.msg"), type_name)
            used[element] = _definition(nested.get_fields_and_field_types(), used)
        lines.append(f"{_PRIMITIVES.get(element, element)}{bracket}{length} {name}\n")
    return "".join(lines)
