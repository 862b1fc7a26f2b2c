"""The container: cuts, damage, a disk that refuses or hangs, and other people's readers."""

import os
import random
import resource
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import pytest
from mcap.reader import NonSeekingReader
from mcap.writer import Writer
from record.doctoring import CERTIFIED, SAMPLES, doctored
from rosbags.highlevel import AnyReader

from sos_cli.main import main
from sos_core.errors import InputError
from sos_record import writer as writer_module
from sos_record.audit import audit_record
from sos_record.bag import Bag
from sos_record.format import LOST
from sos_record.writer import BagWriter, Encoded


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def numbered(number):
    data = b"\0\1\0\0" + number.to_bytes(8, "little") + random.Random(number).randbytes(1000)
    return lambda: [Encoded("tick", "test/msg/Tick", "uint64 data\nuint8[1000] noise\n", data)]


def contents(path):
    return [(entry.topic, entry.message.data) for entry in Bag(path).entries()]


@contextmanager
def files_limited_to(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def sample_ticks(name):
    """The sample's messages as they were encoded, in a list for each tick."""
    ticks = [[]]
    with open(SAMPLES / f"{name}.mcap", "rb") as file:
        for schema, channel, message in NonSeekingReader(file).iter_messages(log_time_order=False):
            ticks[-1].append(Encoded(channel.topic[1:], schema.name, schema.data.decode(), message.data))
            if channel.topic == "/decision":
                ticks.append([])
    return ticks[:-1]


@pytest.fixture
def chunked(tmp_path, monkeypatch):
    """The first ticks of the flier's sample, one a chunk."""
    monkeypatch.setattr(writer_module, "_CHUNK_BYTES", 1)
    writer = BagWriter(tmp_path / "chunked.mcap", Bag(SAMPLES / "flier.mcap").header)
    for tick in sample_ticks("flier")[:6]:
        writer.add(0.0, tick.copy)
    writer.close()
    return writer.path


def test_a_bag_cut_anywhere_is_read_up_to_the_cut(chunked):
    content, ticks = chunked.read_bytes(), []
    for size in [*range(8, len(content), len(content) // 60), len(content) - 1]:
        chunked.write_bytes(content[:size])
        found = audit_record(chunked)
        assert (found.valid and found.cut) or found.reason in (
            "the bag holds no tick",
            "the bag ends before its header",
        )
        ticks.append(found.ticks)
    assert ticks == sorted(ticks)
    assert set(ticks) == set(range(7))


def test_no_flipped_bit_passes_for_another_flight_or_gives_a_traceback(chunked, capsys):
    content, source = chunked.read_bytes(), random.Random(0)
    assert main(["verify", str(chunked)]) == 0
    whole, codes = (capsys.readouterr().out, Bag(chunked).header), []
    for _ in range(100):
        damaged = bytearray(content)
        damaged[source.randrange(len(content))] ^= 1 << source.randrange(8)
        chunked.write_bytes(damaged)
        codes.append(main(["verify", str(chunked)]))
        printed = capsys.readouterr().out
        assert codes[-1] or (printed, Bag(chunked).header) == whole  # The index at the end is not read.
    assert codes.count(0) < 30


def test_a_message_taken_out_is_missed(tmp_path):
    source = SAMPLES / "flier.mcap"
    with open(source, "rb") as original, open(tmp_path / "bag.mcap", "wb") as file:
        writer = Writer(file)
        writer.start()
        header = next(NonSeekingReader(original).iter_metadata())
        writer.add_metadata(header.name, header.metadata)
        original.seek(0)
        for schema, channel, message in NonSeekingReader(original).iter_messages(log_time_order=False):
            if message.sequence != 5:
                layout = writer.register_schema(schema.name, schema.encoding, schema.data)
                topic = writer.register_channel(channel.topic, "cdr", layout)
                writer.add_message(topic, 0, message.data, 0, message.sequence)
        writer.finish()
    assert audit_record(tmp_path / "bag.mcap").reason == "message 5 is missing or out of order"


def test_ticks_that_were_lost_are_counted_and_so_are_those_that_hold_on_them(tmp_path):
    statuses = []
    doctored(
        "flier", lambda record: statuses.extend(t["decision"].status for t in record.ticks), tmp_path / "a"
    )
    ticks, last = sample_ticks("flier"), len(statuses) - statuses[::-1].index(CERTIFIED) - 1
    ticks[last] = [Encoded(LOST, "std_msgs/msg/UInt64", "uint64 data", b"\0\1\0\0\1" + bytes(7))]
    writer = BagWriter(tmp_path / "bag.mcap", Bag(SAMPLES / "flier.mcap").header)
    for tick in ticks:
        writer.add(0.0, tick.copy)
    writer.close()
    found, whole = audit_record(writer.path), audit_record(SAMPLES / "flier.mcap")
    assert found.valid, found.reason
    assert (found.counts["lost"], found.counts["holding"]) == (1, 0)
    assert found.counts["unchecked"] == whole.counts["holding"] > 0


def test_a_full_disk_loses_only_what_memory_cannot_hold_and_the_bag_says_how_much(tmp_path, monkeypatch):
    monkeypatch.setattr(writer_module, "_CHUNK_BYTES", 1)
    writer, reached = BagWriter(tmp_path / "bag.mcap", {}, spool_bytes=5000), []
    with files_limited_to(writer.path.stat().st_size + 1500):
        for number in range(20):
            writer.add(0.0, numbered(number))
        wait_until(writer._ticks.empty)
        reached.append(writer.fault)
    wait_until(lambda: not writer.fault)
    writer.add(0.0, numbered(20))
    writer.close()
    assert reached == [f"the record {writer.path} cannot be written: File too large"]
    *kept, gap, last = contents(writer.path)
    assert 5 <= len(kept) < 10
    assert kept == [("tick", number) for number in range(len(kept))]
    assert (gap, last) == ((LOST, 20 - len(kept)), ("tick", 20))


def test_a_disk_that_hangs_holds_up_no_tick(tmp_path, monkeypatch):
    writer = BagWriter(tmp_path / "bag.mcap", {}, backlog=10)
    hung = threading.Event()
    released = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: hung.set() or released.wait(60))
    assert hung.wait(60)
    for number in range(25):
        writer.add(0.0, numbered(number))
    assert writer.fault.endswith("the disk does not keep up")
    released.set()
    writer.close()
    assert contents(writer.path) == [*(("tick", number) for number in range(10)), (LOST, 15)]


def test_a_lone_tick_reaches_the_disk_though_the_next_never_ends(tmp_path):
    writer = BagWriter(tmp_path / "bag.mcap", {})
    writer.add(0.0, numbered(0))
    writer.give_way()
    wait_until(lambda: contents(writer.path) == [("tick", 0)])
    writer.close()


def test_encoding_gives_way_to_a_tick_and_goes_on_after_it(tmp_path, monkeypatch):
    monkeypatch.setattr(writer_module, "FLUSH_SECONDS", 600.0)
    writer, encoded, all_added = BagWriter(tmp_path / "bag.mcap", {}), [], threading.Event()

    def tick():
        all_added.wait(60)
        encoded.append(len(encoded))
        if len(encoded) == 2:
            writer.give_way()
        return []

    for _ in range(writer_module._BATCH):
        writer.add(0.0, tick)
    all_added.set()
    wait_until(lambda: len(encoded) >= 2)
    time.sleep(0.05)
    assert encoded == [0, 1]
    writer.add(0.0, tick)
    wait_until(lambda: len(encoded) == writer_module._BATCH + 1)
    writer.close()


def test_a_full_disk_at_the_start_is_refused_and_leaves_no_file(tmp_path):
    with files_limited_to(10), pytest.raises(InputError, match="cannot write: File too large"):
        BagWriter(tmp_path / "bag.mcap", {})
    assert not list(tmp_path.iterdir())


def test_no_record_is_ever_replaced(tmp_path):
    (tmp_path / "bag.mcap").write_text("an earlier flight")
    writer = BagWriter(tmp_path / "bag.mcap", {})
    writer.close()
    assert (writer.path.name, (tmp_path / "bag.mcap").read_text()) == ("bag-2.mcap", "an earlier flight")


def test_an_mcap_file_of_another_program_is_named_as_such(tmp_path, capsys):
    writer = Writer(str(tmp_path / "other.mcap"))
    writer.start("ros2")
    writer.finish()
    assert main(["verify", str(tmp_path / "other.mcap")]) == 2
    assert "not a flight record" in capsys.readouterr().err


def test_rosbags_reads_a_record():
    with AnyReader([SAMPLES / "ground.mcap"]) as reader:
        decoded = [
            (each.topic, reader.deserialize(data, each.msgtype)) for each, _, data in reader.messages()
        ]
    assert {message.linear.x for topic, message in decoded if topic == "/cmd_vel"} == {0, 0.2, 0.4}


def test_verifying_imports_no_ros_and_no_solver():
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['rclpy', 'sos_robotics', 'ecos', 'clarabel']));"
        "from sos_cli.main import main; sys.exit(max(main(['verify', path]) for path in sys.argv[1:]))"
    )
    result = subprocess.run(
        [sys.executable, "-c", script, *SAMPLES.glob("*.mcap")], capture_output=True, text=True
    )
    assert result.stdout.count("VALID") == 4, result.stderr
