"""With Python's collector off, a node's own still frees cycles, young and old."""

import gc
import weakref

import pytest

from sos_ros.common import garbage


class Cycle:
    def __init__(self):
        self.itself = self


@pytest.fixture
def collector():
    gc.disable()
    gc.collect(0)
    yield garbage.Collector()
    gc.enable()


@pytest.mark.parametrize("littering", [False, True])
def test_a_cycle_that_dies_young_goes_soon_and_an_old_one_in_the_end(collector, monkeypatch, littering):
    def tick(count):
        for _ in range(count):
            collector.after_a_tick()

    monkeypatch.setattr(garbage, "_TICKS_PER_FULL", 200)
    kept = Cycle()
    young, old = weakref.ref(Cycle()), weakref.ref(kept)
    tick(20)
    del kept
    tick(20)
    assert young() is None and old() is not None
    for _ in range(2000 * littering):
        Cycle()
    tick(20 if littering else 160)
    assert old() is None
