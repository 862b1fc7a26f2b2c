"""When a laser's "no return" is believed.

A laser that has gone blind reports no return too. So what it saw may move, or pass out of view, but may not
just vanish: that stays where it was, until a beam comes back from its place or from beyond.
"""

from __future__ import annotations

import math

import numpy as np

from sos_planner.model.kernels import borrowing, inner, kernel
from sos_planner.model.plane import dot, length
from sos_planner.sensing.body import Body
from sos_planner.sensing.plane import least_about
from sos_planner.sensing.view import View, locate

_STEP, _PACE = 0.5, 2.5
"""Between two scans a thing may move this far (m), or at this speed (m/s) if that is farther."""
_FARTHEST_STEP = 1.25
_SAME_SURFACE = 0.1
"""Three neighbouring returns within this range (m), and a tenth of their own, of each other are no speck."""
_SURE_SHARE = 0.9
_MOST_POINTS = 360


class Silence:
    """One laser's memory of what it saw last, and of what has vanished from its view."""

    def __init__(self, body: Body) -> None:
        self._body = body
        self._before: View | None = None
        self.vanished = np.empty(0, dtype=complex)
        self.missed = math.inf
        """The distance (m) to the nearest vanished point that should be in view."""

    def doubt(self, view: View) -> np.ndarray:
        """Return the beams' free lengths, with silent ones cut at what has vanished."""
        points = self.vanished
        if self._before and len(gone := self._gone(self._before, view)):
            points = np.append(points, gone)
        beams, self._before, self.missed = view.beams, view, math.inf
        if not len(points):
            return beams.far

        ranges = _ranges(beams.silent, beams.owners, beams.returns)
        beam, aside, distances = view.locate(points)
        in_view = np.abs(aside) <= view.step
        answered = in_view & np.isfinite(ranges[beam]) & (ranges[beam] > distances - _SAME_SURFACE)
        kept = ~answered & (distances < beams.sure_range)
        self.vanished = points[kept][np.unique(np.round(points[kept], 2), return_index=True)[1]]
        missing = kept & in_view & beams.silent[beam]
        self.missed = float(distances[missing].min(initial=math.inf))
        cuts = np.full(len(ranges), np.inf)
        np.minimum.at(cuts, beam[missing], distances[missing] - _SAME_SURFACE)
        # As the vehicle comes nearer, the points spread over more beams than they came from.
        width = math.ceil(min(_SAME_SURFACE / max(self.missed, 1e-3), 1.0) / view.step)
        cuts = least_about(cuts, width, width)
        return np.where(beams.silent, np.minimum(beams.far, np.maximum(cuts, 1e-6)), beams.far)

    def _gone(self, before: View, view: View) -> np.ndarray:
        """The surfaces of the scan before that have no return near them now, and nothing to hide behind."""
        old, new = before.beams, view.beams
        step = min(max(_STEP, _PACE * (new.last - old.last)), _FARTHEST_STEP)
        sure, lines = _SURE_SHARE * new.sure_range - step, (view.origins, view.angles, view.rays)
        then, now = (old.owners, before.returns), (new.owners, new.returns, view.returns, new.silent)
        quiet = _unanswered(*then, *now, *lines, view.step, sure, step)
        if not len(quiet):
            return before.returns[:0]
        solid = _on_a_surface(_ranges(old.silent, old.owners, old.returns), old.owners[quiet])
        points = before.returns[quiet[solid & self._body.is_off(old.returns[quiet], before.lever)]]
        ranges = _ranges(new.silent, new.owners, new.returns)
        return _unhidden(points, view.origins, view.rays, ranges, not new.all_round, step)


@inner
def _is_near(first: complex, second: complex, distance: float) -> bool:
    return dot(first - second, first - second) < distance * distance


@borrowing
def _is_silent_about(silent: np.ndarray, beam: int) -> bool:
    for other in range(beam - 2, beam + 3):  # noqa: SIM110
        if not silent[other % len(silent)]:
            return False
    return True


@kernel("i8[::1], c16[::1], i8[::1], c16[::1], c16[::1], b1[::1], c16[::1], f8[::1], c16[::1], f8, f8, f8")
def _unanswered(
    old_owners: np.ndarray,
    old_returns: np.ndarray,
    owners: np.ndarray,
    met: np.ndarray,
    returns: np.ndarray,
    silent: np.ndarray,
    origins: np.ndarray,
    angles: np.ndarray,
    rays: np.ndarray,
    spacing: float,
    sure: float,
    step: float,
) -> np.ndarray:
    """Which old returns lie within `sure` (m) among silent beams, and may have no new one within `step` (m).

    Nearly all are still near the return of the same beam, or of the nearest to either side that has one.
    """
    which, places = np.empty(len(old_returns), np.int64), np.empty(len(old_returns), np.complex128)
    count, after = 0, 0
    for old in range(len(old_returns)):
        while after < len(owners) and owners[after] < old_owners[old]:
            after += 1
        for new in after, after - 1:
            if 0 <= new < len(owners) and _is_near(returns[new], old_returns[old], step) and met[new] != 0:
                break
        else:
            which[count], places[count], count = old, old_returns[old], count + 1
    if not count:
        return which[:0]
    (beams, asides, distances), count = locate(origins, angles, rays, places[:count]), 0
    for k in range(len(beams)):
        if abs(asides[k]) <= spacing and distances[k] < sure and _is_silent_about(silent, beams[k]):
            which[count], count = which[k], count + 1
    return which[:count]


@kernel("b1[::1], i8[::1], c16[::1]")
def _ranges(silent: np.ndarray, owners: np.ndarray, met: np.ndarray) -> np.ndarray:
    """Each beam's range: inf if it is silent, and 0 if it told nothing."""
    ranges = np.empty(len(silent))
    for beam in range(len(silent)):
        ranges[beam] = math.inf if silent[beam] else 0.0
    for k in range(len(owners)):
        ranges[owners[k]] = length(met[k])
    return ranges


@kernel("f8[::1], i8[::1]")
def _on_a_surface(ranges: np.ndarray, beams: np.ndarray) -> np.ndarray:
    """Whether each of some beams is one of three in a row that met the same surface."""
    on_surface = np.empty(len(beams), np.bool_)
    for k in range(len(beams)):
        on_surface[k], run = False, 0
        for beam in range(beams[k] - 1, beams[k] + 3):
            before, here = ranges[(beam - 1) % len(ranges)], ranges[beam % len(ranges)]
            alike = min(before, here) > 0 and abs(here - before) < _SAME_SURFACE * (1 + before)
            run = run + 1 if alike else 0
            on_surface[k] |= run > 1 and len(ranges) > 2
    return on_surface


@inner
def _is_beside(offset: complex, start: float, distance: float) -> bool:
    """Whether a point is within a distance of the part of the real axis from `start` on."""
    return min(offset.real - start, 0.0) ** 2 + offset.imag**2 <= distance**2


@kernel("c16[::1], c16[::1], c16[::1], f8[::1], b1, f8")
def _unhidden(
    points: np.ndarray,
    origins: np.ndarray,
    rays: np.ndarray,
    ranges: np.ndarray,
    has_edges: bool,
    step: float,
) -> np.ndarray:
    """The points that are farther than `step` (m) from every return, and from the shadow behind it."""
    exposed, count, last = np.empty(len(points), np.complex128), 0, len(ranges) - 1
    for k in range(0, len(points), len(points) // _MOST_POINTS + 1):
        point, hidden, beam = points[k], False, 0
        while beam <= last and not hidden:
            # A beam that told nothing hides nothing, but the edges of the field of view do.
            is_edge = has_edges and (beam == 0 or beam == last)
            if is_edge or 0 < ranges[beam] < math.inf:
                offset = (point - origins[beam]) * rays[beam].conjugate()
                hidden = _is_beside(offset, 0.0 if is_edge else ranges[beam], step)
            beam += 1
        exposed[count], count = point, count + int(not hidden)
    return exposed[:count]
