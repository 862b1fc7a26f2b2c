"""Writes a bag from a thread of its own. A node hands over its ticks, and never waits for the disk."""

from __future__ import annotations

import json
import os
import queue
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from mcap.writer import Writer

from sos_core.errors import InputError
from sos_record.format import FORMAT_VERSION, HEADER, LOST, NEWER_VERSIONS, RECORDER_THREAD, unused_path

FLUSH_SECONDS = 0.5
"""A kill loses the ticks of at most this long."""
_EARLY_FLUSH = 0.1
"""s. A flush that is due so soon follows a tick at once, so that it does not run into the next."""
_BATCH = 9
"""Ticks are encoded so many in a row, since the first costs several times as much as those that follow it."""
_NAP = 0.005
_CHUNK_BYTES = 2**22
_CLOSING_SECONDS = 10.0


@dataclass(frozen=True)
class Encoded:
    topic: str
    type_name: str
    definition: str
    data: bytes


Tick = Callable[[], Iterable[Encoded]]
"""Called in the writer's thread, so that a tick does not pay for its encoding either."""


class BagWriter:
    """The file only grows, by checksummed chunks of whole ticks, so any prefix of it can be read.

    What the disk refuses waits in memory, and is written once there is room again. Past `spool_bytes` of
    that, or `backlog` ticks behind a disk that hangs, ticks are left out, and the bag says how many.
    """

    def __init__(
        self, path: str | Path, header: Mapping[str, object], backlog: int = 400, spool_bytes: int = 2**25
    ) -> None:
        """No file is ever replaced: `self.path` is the name that this one got."""
        if os.path.isdir(path):
            raise InputError(f"{path}: is a folder; name a file in it to record to")
        self.path = unused_path(Path(path))
        self._backlog, self._spool_bytes = backlog, spool_bytes
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._spool = _Spool(os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666))
        except OSError as error:
            raise InputError(f"{path}: cannot write: {error.strerror}") from None
        self._mcap = Writer(cast(IO[bytes], self._spool), chunk_size=2**62, enable_data_crcs=True)
        self._mcap.start("ros2")
        values = {"format_version": NEWER_VERSIONS.get(str(header.get("node")), FORMAT_VERSION), **header}
        self._mcap.add_metadata(HEADER, {key: json.dumps(value) for key, value in values.items()})
        self._spool.flush()
        if self._spool.refusal:
            self._spool.close()
            self.path.unlink()
            raise InputError(f"{path}: cannot write: {self._spool.refusal}")

        self._channels: dict[str, int] = {}
        self._messages = self._unflushed = 0
        self._offered = self._accounted = 0
        self._failure = ""
        self._ticks: queue.SimpleQueue[tuple[int, float, Tick | None]] = queue.SimpleQueue()
        self._stamp, self._wake, self._giving_way = 0.0, threading.Event(), False
        self._thread = threading.Thread(target=self._serve, name=RECORDER_THREAD, daemon=True)
        self._thread.start()

    @property
    def fault(self) -> str:
        """Why ticks are not reaching the disk. It is empty while they are."""
        behind = "the disk does not keep up" if self._ticks.qsize() > self._backlog // 2 else ""
        cause = self._failure or self._spool.refusal or behind
        return cause and f"the record {self.path} cannot be written: {cause}"

    def give_way(self) -> None:
        """Encode nothing until the next `add`, unless that is long in coming, or the ticks pile up."""
        self._giving_way = True

    def add(self, stamp: float, tick: Tick) -> None:
        if (waiting := self._ticks.qsize()) < self._backlog:
            self._ticks.put((self._offered, stamp, tick))
        self._offered, self._stamp, self._giving_way = self._offered + 1, stamp, False
        if waiting + 1 >= _BATCH:
            self._wake.set()

    def close(self) -> None:
        self._ticks.put((self._offered, self._stamp, None))
        self._giving_way = False
        self._wake.set()
        self._thread.join(_CLOSING_SECONDS)

    def _serve(self) -> None:
        try:
            while self._fill_a_chunk():
                self._mcap.flush()
            self._mcap.finish()
            self._spool.flush()
        except Exception as error:
            self._failure = f"{type(error).__name__}: {error}"
            raise
        finally:
            self._spool.close()

    def _fill_a_chunk(self) -> bool:
        """Return whether more may come."""
        due, self._unflushed = time.monotonic() + FLUSH_SECONDS, 0
        while (left := due - time.monotonic()) > _EARLY_FLUSH:
            if self._ticks.empty():
                self._wake.wait(left)
                self._wake.clear()
            for _ in range(self._ticks.qsize()):
                self._wait_for_a_turn(due)
                number, stamp, tick = self._ticks.get()
                if tick is None:
                    self._account_for(number, stamp)
                    return False
                if self._spool.waiting < self._spool_bytes:
                    self._account_for(number, stamp)
                    for message in tick():
                        self._write(stamp, message)
                if self._unflushed >= _CHUNK_BYTES:
                    return True
        return True

    def _wait_for_a_turn(self, due: float) -> None:
        while self._giving_way and self._ticks.qsize() < 2 * _BATCH and time.monotonic() < due + _EARLY_FLUSH:
            time.sleep(_NAP)

    def _account_for(self, number: int, stamp: float) -> None:
        if lost := number - self._accounted:
            data = b"\0\1\0\0" + lost.to_bytes(8, "little")  # The CDR header for little-endian data.
            self._write(stamp, Encoded(LOST, "std_msgs/msg/UInt64", "uint64 data\n", data))
        self._accounted = number + 1

    def _write(self, stamp: float, message: Encoded) -> None:
        if message.topic not in self._channels:
            schema = self._mcap.register_schema(message.type_name, "ros2msg", message.definition.encode())
            self._channels[message.topic] = self._mcap.register_channel(
                f"/{message.topic}", "cdr", schema, {"offered_qos_profiles": ""}
            )
        when = max(round(stamp * 1e9), 0)
        self._mcap.add_message(
            self._channels[message.topic], when, message.data, when, self._messages % 2**32
        )
        self._messages += 1
        self._unflushed += len(message.data)


class _Spool:
    """A file whose writes cannot fail: bytes stay here until the disk has taken them."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._bytes, self._written = descriptor, bytearray(), 0
        self.refusal = ""

    @property
    def waiting(self) -> int:
        return len(self._bytes)

    def write(self, data: bytes) -> None:
        self._bytes += data

    def tell(self) -> int:
        return self._written + len(self._bytes)

    def flush(self) -> None:
        try:
            while self._bytes:
                count = os.write(self._descriptor, self._bytes)
                del self._bytes[:count]
                self._written += count
            os.fsync(self._descriptor)
        except OSError as error:
            self.refusal = error.strerror or str(error)
        else:
            self.refusal = ""

    def close(self) -> None:
        os.close(self._descriptor)
