"""Where one sensor's last reading shows that nothing is moving, and where that sensor does not look.

A sweep takes time, so a thing may walk into ground that the beams have already passed. Whatever was inside a
reading's region all through the sweep has been met by a beam, so at the sweep's end nothing is deeper inside
than it could walk in that time. One thing more escapes a sensor that spins all round: it may cross the seam,
where the sweep begins and ends, against the beam. The sweep before has then met it, near the seam.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from sos_planner.model.kernels import kernel
from sos_planner.model.plane import dot, length, scaled
from sos_planner.sensing import shapes
from sos_planner.sensing.measurements import Cloud, SensingSettings
from sos_planner.sensing.overlay import GAP
from sos_planner.sensing.plane import cross, direction
from sos_planner.sensing.probes import EDGE_RAYS, SECTOR_ANGLE, SECTORS, depths_to
from sos_planner.sensing.stream import Stream
from sos_planner.sensing.view import View

_TOLERANCE = 0.02
_NO_SCAN_LOST = 1.5
"""Two sweeps follow one another if they begin at most this many sweeps apart."""
_LEAST_BLIND_ANGLE = math.radians(2.5)
_EDGE_OF_VIEW = math.radians(3)
_ARC = 12
"""A field of view ends in so many chords."""
_SLIVER = 0.08
"""The blind side begins this far (m) inside what is shown free, so that no strip is left between the two."""


@dataclass(frozen=True, eq=False)
class _Turn:
    """One whole turn of a spinning sensor: in each sector about `center`, its beams met nothing so far."""

    center: complex
    depths: np.ndarray
    began: float
    shift: float
    drift: float


class MovingView:
    """One sensor's part in what is known of things that move. Points are in the track's frame."""

    def __init__(
        self, speed: float, settings: SensingSettings, reach: float, tolerance: float = _TOLERANCE
    ) -> None:
        self._speed, self._settings, self._reach, self._tolerance = speed, settings, reach, tolerance
        self._turn: _Turn | None = None
        self.began = self.ended = -math.inf
        """The times (s) between which the last reading was taken."""
        self.field: shapes.Region | None = None
        """Where the sensor looks, if that is not all round."""
        self.margin = 0.0
        """At the time `ended`, it shows nothing that is within this distance (m) of the field's edge."""

    def read(self, stream: Stream, drift: float) -> shapes.Region:
        """The region that holds nothing that moves at the time `ended`, by the stream's last reading."""
        assert stream.view
        view, far = self._for_columns(stream) if stream.kind is Cloud else (stream.view, stream.far)
        beams, width = view.beams, self._settings.least_moving_width
        self.began, self.ended = beams.first - beams.unsure, beams.last + beams.unsure
        walked = self._speed * (self.ended - self.began)
        self.margin = walked + view.shift + _SLIVER
        self.field = self._field_of(view, np.isfinite(far) if stream.kind is Cloud else ~beams.hidden)

        before, turn = self._turn, self._whole_turn(view, far, drift)
        self._turn = turn
        if turn and before and 0 < turn.began - before.began <= _NO_SCAN_LOST * view.sweep:
            ran = self._speed * (self.ended - before.began) + before.shift + drift - before.drift
            self.margin = ran + _SLIVER
            depths = np.where(self._near_the_seam(before, view, ran), before.depths, self._reach + ran)
            return shapes.intersection(
                _star(turn.center, turn.depths, walked + turn.shift, self._tolerance),
                _star(before.center, depths, ran, self._tolerance),
            )
        return view.region(far, width, self._reach, self._tolerance, self._speed, walked)

    def _for_columns(self, stream: Stream) -> tuple[View, np.ndarray]:
        """What moves stands on the floor, so one ray at any height that it reaches to shows it absent."""
        assert stream.view
        view, settings = stream.view, self._settings
        if view.beams.rays is None or stream.fault:
            return view, np.full(len(stream.far), np.nan)
        near, far = view.beams.rays.stretches_below(settings.min_height, settings.least_moving_height)
        return replace(view, beams=replace(view.beams, near=near)), far

    def _whole_turn(self, view: View, far: np.ndarray, drift: float) -> _Turn | None:
        if not view.sweep or not view.beams.all_round or np.count_nonzero(view.beams.near):
            return None
        known, lengths, _ = view.outline(
            far, self._settings.least_moving_width, self._reach, self._speed, joined=True
        )
        if not len(known):
            return None
        center, lines = _lines_round(view.origins, view.rays, known, lengths, view.seams(known), self._reach)
        if not len(lines):
            return None
        return _Turn(center, depths_to(lines, 0j, 1 + 0j, self._reach), self.began, view.shift, drift)

    def _near_the_seam(self, before: _Turn, view: View, ran: float) -> np.ndarray:
        """The sectors of the turn before from which something could have reached this sweep's seam."""
        gaps = view.seams(np.arange(len(view.rays))).nonzero()[0]
        turn_rate = abs(view.motion.turn_rate) + view.motion.turn_rate_error + view.motion.turn_rate_change
        slack = min(
            turn_rate * (self.ended - self.began) + 2 * view.error.turn + SECTOR_ANGLE + view.step, math.pi
        )
        return _within_reach_of(
            view.origins, view.rays, gaps, slack, before.center, before.depths, ran + view.shift
        )

    def _field_of(self, view: View, looks: np.ndarray) -> shapes.Region | None:
        fields, all_round = _fans(
            view.beams.bearings, looks, view.origins, view.angles, view.step, view.error.turn, self._reach
        )
        if all_round:
            return None
        return fields if view.fans_out else shapes.enclosed(fields)


@kernel("c16[::1], c16[::1], i8[::1], f8[::1], b1[::1], f8")
def _lines_round(
    origins: np.ndarray,
    rays: np.ndarray,
    known: np.ndarray,
    lengths: np.ndarray,
    seams: np.ndarray,
    reach: float,
) -> tuple[complex, np.ndarray]:
    """The middle of a sweep's origins; and from there, lines that run both ways round the known beams' tips,
    and outward from the tips at the seam. There are no lines if that middle might lie behind a return.
    """
    total, count = 0j, len(known)
    for beam in range(len(origins)):
        total += origins[beam] - origins[0]
    center, lines = origins[0] + scaled(total, 1 / len(origins)), np.empty(8 * count + 4, np.complex128)
    size = count + 2
    for k in range(count):
        origin, ray = origins[known[k]] - center, rays[known[k]]
        if lengths[k] <= 2 * length(origin):
            return center, lines[:0]
        lines[k] = tip = origin + scaled(ray, lengths[k])
        if seams[k] or seams[k - 1]:
            lines[size], lines[size + 1], lines[size + 2] = tip, tip + scaled(ray, 2 * reach), GAP
            size += 3
    lines[count], lines[count + 1] = lines[0], GAP
    for k in range(size):
        lines[size + k] = lines[size - 1 - k]
    return center, lines[: 2 * size]


@kernel("c16[::1], c16[::1], i8[::1], f8, c16, f8[::1], f8")
def _within_reach_of(
    origins: np.ndarray,
    rays: np.ndarray,
    gaps: np.ndarray,
    slack: float,
    center: complex,
    depths: np.ndarray,
    distance: float,
) -> np.ndarray:
    """Whether each sector's end is within a distance (m) of the beams on either side of some gaps.

    Each beam may be turned by up to `slack` (rad), and may begin at any of the origins.
    """
    near, back, apart = np.empty(len(depths), np.bool_), direction(-slack), 0.0
    for beam in range(len(origins)):
        apart = max(apart, length(origins[beam] - center))
    for sector in range(len(depths)):
        cosine, sine = -1.0, 0.0  # Of the angle to the nearest of those beams.
        for k in range(len(gaps)):
            for ray in rays[gaps[k]], rays[gaps[k] + 1 - len(rays)]:
                if dot(ray, EDGE_RAYS[sector]) > cosine:
                    cosine, sine = dot(ray, EDGE_RAYS[sector]), abs(cross(ray, EDGE_RAYS[sector]))
        beyond = complex(cosine, sine) * back
        share = 0.0 if cosine >= back.real else beyond.imag if beyond.real > 0 else 1.0
        near[sector] = depths[sector] * share <= distance + apart
    return near


@kernel("f8[::1], b1[::1], c16[::1], f8[::1], f8, f8, f8")
def _fans(
    bearings: np.ndarray,
    looks: np.ndarray,
    origins: np.ndarray,
    angles: np.ndarray,
    step: float,
    turn_error: float,
    reach: float,
) -> tuple[np.ndarray, bool]:
    """A ring round each run of beams that look, and whether they leave no blind side at all."""
    beams, lasts, count, runs = np.empty(len(looks), np.int64), np.empty(len(looks), np.int64), 0, 0
    for beam in range(len(looks)):
        beams[count], count = beam, count + int(looks[beam])
    for k in range(count):
        gap = bearings[beams[(k + 1) % count]] - bearings[beams[k]] + (0.0 if k + 1 < count else math.tau)
        lasts[runs], runs = k, runs + int(gap > max(_LEAST_BLIND_ANGLE, 2.5 * step))
    rings, size, inset = np.empty(runs * (_ARC + 5), np.complex128), 0, _EDGE_OF_VIEW + turn_error + 2 * step
    for run in range(runs):
        first, last = beams[(lasts[(run - 1) % runs] + 1) % count], beams[lasts[run]]
        width = angles[last] - angles[first] + math.tau * (last < first) - 2 * inset
        if width > 0:
            for k in range(_ARC + 1):
                origin = origins[first] + scaled(origins[last] - origins[first], k / _ARC)
                rings[size + 1 + k] = origin + scaled(
                    direction(angles[first] + inset + width * k / _ARC), 2 * reach
                )
            rings[size], rings[size + _ARC + 2] = origins[first], origins[last]
            rings[size + _ARC + 3], rings[size + _ARC + 4], size = origins[first], GAP, size + _ARC + 5
    return rings[:size], count > 0 and runs == 0


def _star(center: complex, depths: np.ndarray, inset: float, tolerance: float) -> shapes.Region:
    """The sectors out to their depths, less `inset` (m) all round."""
    return shapes.shrunk(_ring_inside(center, depths), inset, tolerance)


@kernel("c16, f8[::1]")
def _ring_inside(center: complex, depths: np.ndarray) -> shapes.Rings:
    """A corner between each two sectors, at the lesser of their depths."""
    ring = np.empty(SECTORS + 2, np.complex128)
    for sector in range(SECTORS):
        ring[sector] = center + scaled(EDGE_RAYS[sector], min(depths[sector - 1], depths[sector]))
    ring[SECTORS], ring[SECTORS + 1] = ring[0], GAP
    return ring
