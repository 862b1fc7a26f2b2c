"""A picture and an animation of a run: the world, the path, and the barriers that cleared it."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from PIL import Image

from sos_cli.figures import literal, save_figure
from sos_cli.people_pictures import PERSON, SPEED, People
from sos_core.errors import InputError
from sos_core.files import write_atomically
from sos_planner.model.vehicle import Footprint
from sos_sim.recording import Frame, Recording

_STATUS_COLOURS = {"certified": "#0b7a3e", "holding": "#e69500", "uncertified": "#d1242f"}
_BARRIER, _BARRIER_FILL, _CYLINDER, _RETURN = "#5b9bd5", "#dbe9f6", "#4a4f57", "#e0529c"
_MOST_ANIMATION_FRAMES = 150
_CHART_HEIGHT = 0.9
"""Inches."""
_PICTURE_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def require_picture_name(path: str | Path) -> str:
    """The format that a file's name asks for. Call it before a long run."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in (*_PICTURE_FORMATS, "gif"):
        raise InputError(f"{path}: a picture's name must end in .{', .'.join(_PICTURE_FORMATS)} or .gif")
    return kind


def save_picture(recording: Recording, path: str | Path) -> None:
    """The whole run, with a certificate now and then along it. A name in .gif gives the animation."""
    kind = require_picture_name(path)
    if kind == "gif":
        save_animation(recording, path)
        return
    figure, axes, people = _stage(recording, dots_per_inch=130)
    if people:
        people.show_all()
    shown = _spaced(recording.frames)
    last = [frame for frame in recording.frames if len(frame.outlines)][-1:]  # It holds the last hull.
    _show_barriers(_add_barriers(axes), [outline for frame in shown + last for outline in frame.outlines])
    _show_path(_add_path(axes), recording.moments)
    hulls = [_hull(recording.vehicle.footprint, frame) for frame in [*shown, *recording.moments[-1:]]]
    axes.add_collection(
        PolyCollection(hulls, facecolors="none", edgecolors="black", linewidths=0.7, zorder=5)
    )
    axes.set_title(_summary(recording), fontsize=10)
    save_figure(figure, path, figure.dpi)


def save_animation(recording: Recording, path: str | Path) -> None:
    """A GIF of the run, in real time up to 30 s and faster beyond."""
    frames = recording.moments
    if not frames:
        raise InputError(f"{path}: the run has no tick to draw")
    figure, axes, people = _stage(recording, dots_per_inch=80, moving=True)
    barriers, trail = _add_barriers(axes), _add_path(axes)
    (returns,) = axes.plot([], [], ".", color=_RETURN, markersize=2, zorder=4)
    (hull,) = axes.plot(
        [], [], color="black", linewidth=1.2, marker="o", markersize=3, markevery=[0], zorder=6
    )
    title = axes.set_title(" ", fontsize=10)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    stride = max(2, math.ceil(len(frames) / _MOST_ANIMATION_FRAMES))
    images = []
    for index in [*range(0, len(frames) - 1, stride), len(frames) - 1]:
        frame = frames[index]
        _show_barriers(barriers, frame.outlines)
        _show_path(trail, frames[: index + 1])
        returns.set_data(*(np.empty((2, 0)) if frame.returns is None else frame.returns.T))
        hull.set_data(*_hull(recording.vehicle.footprint, frame).T)
        title.set_text(
            f"{literal(recording.vehicle.name)}, {frame.time - frames[0].time:.1f} s: {frame.status}"
        )
        canvas.restore_region(background)
        under, over = people.show(index) if people else ([], [])
        fixed = axes.collections[:1] if people and len(recording.world.cylinders) else []
        for artist in (*under, *fixed, *barriers, trail, *over, returns, hull, *axes.lines[:1], title):
            axes.draw_artist(artist)
        images.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    palette = images[len(images) // 2].quantize(248)
    colours = bytes.fromhex("".join(colour[1:] for colour in (*_STATUS_COLOURS.values(), PERSON, SPEED)))
    palette.putpalette([*(palette.getpalette() or [])[:744], *colours])
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    milliseconds = min(200, max(20, round(1000 * (frames[-1].time - frames[0].time) / len(images))))
    content = io.BytesIO()
    durations = [milliseconds] * len(rest) + [1500]
    first.save(content, format="GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    write_atomically(path, content.getvalue())


def _stage(
    recording: Recording, dots_per_inch: int, moving: bool = False
) -> tuple[Figure, Axes, People | None]:
    """Axes to scale, with all that does not move. Among people, the speed is plotted below them."""
    world = recording.world
    centers, radii = world.cylinders[:, :2], world.cylinders[:, 2:]
    visited = np.array([world.start[:2], world.goal, *(frame.pose[:2] for frame in recording.frames)])
    has_people = any(frame.people is not None for frame in recording.frames)
    around = np.array([1.2, 2.2]) if has_people else 0.6
    extremes = np.concatenate([centers - radii, centers + radii, visited - around, visited + around])
    low, high = extremes.min(axis=0) - 0.1, extremes.max(axis=0) + 0.1
    width, height = 8.5 * (high - low) / (high - low).max()
    rows = [max(height, 1), _CHART_HEIGHT][: 1 + has_people]
    size = max(width + 0.8, 8.5 if has_people else 6), sum(rows) + 1.5
    figure = Figure(figsize=size, dpi=dots_per_inch, layout="tight")
    grid = figure.add_gridspec(len(rows), height_ratios=rows)
    axes = figure.add_subplot(grid[0], aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    sizes = 2 * radii[:, 0]
    cylinders = EllipseCollection(sizes, sizes, 0 * sizes, units="xy", offsets=centers, color=_CYLINDER, lw=0)
    cylinders.set(offset_transform=axes.transData, zorder=3)
    if len(sizes):
        axes.add_collection(cylinders)
    (goal,) = axes.plot(
        *world.goal, "*", color="#f2b705", markeredgecolor="black", markersize=13, label="goal"
    )
    goal.set_zorder(7)
    people = People(axes, figure.add_subplot(grid[1]), recording) if has_people else None
    statuses = {frame.status for frame in recording.frames}
    handles = [
        *(
            Line2D([], [], color=c, lw=2, label=name)
            for name, c in _STATUS_COLOURS.items()
            if name in statuses
        ),
        Patch(facecolor=_BARRIER_FILL, edgecolor=_BARRIER, label="within the barriers"),
        goal,
        *(people.keys(moving) if people else []),
    ]
    lines = math.ceil(len(handles) / 5)
    figure.legend(
        handles=handles, loc="lower center", ncol=math.ceil(len(handles) / lines), frameon=False, fontsize=8
    )
    figure.set_layout_engine("tight", rect=(0, (0.05 + 0.2 * lines) / figure.get_figheight(), 1, 1))
    return figure, axes, people


def _add_barriers(axes: Axes) -> list[PolyCollection]:
    """Edges under fills, so that overlapping time slices show one outline."""
    layers = [
        PolyCollection([], facecolors="none", edgecolors=_BARRIER, linewidths=1.8, zorder=1),
        PolyCollection([], facecolors=_BARRIER_FILL, linewidths=0, zorder=2),
    ]
    for layer in layers:
        axes.add_collection(layer)
    return layers


def _show_barriers(layers: list[PolyCollection], outlines: Sequence[np.ndarray]) -> None:
    for layer in layers:
        layer.set_verts(outlines)


def _add_path(axes: Axes) -> LineCollection:
    path = LineCollection([], linewidths=2, zorder=4, capstyle="round")
    axes.add_collection(path)
    return path


def _show_path(path: LineCollection, frames: Sequence[Frame]) -> None:
    points = np.array([frame.pose[:2] for frame in frames]).reshape(-1, 2)
    path.set_segments(list(np.stack([points[:-1], points[1:]], axis=1)))
    path.set_color([_STATUS_COLOURS[frame.status] for frame in frames[:-1]])


def _spaced(frames: Sequence[Frame]) -> list[Frame]:
    """Frames with barriers, each starting about where the last one's end."""
    chosen: list[Frame] = []
    reach = 0.0
    for frame in frames:
        if len(frame.outlines) and (not chosen or math.dist(frame.pose[:2], chosen[-1].pose[:2]) > reach):
            chosen.append(frame)
            reach = max(0.3, 1.05 * np.hypot(*(np.concatenate(frame.outlines) - frame.pose[:2]).T).max())
    return chosen


def _hull(footprint: Footprint, frame: Frame) -> np.ndarray:
    """The footprint's outline, from the middle of its front."""
    rays = np.exp(1j * (np.arange(128) + 0.5) * math.tau / 128)
    corners = footprint.corners[(rays.conj()[:, None] * footprint.corners).real.argmax(axis=1)]
    nose = [(corners[0] + corners[-1]) / 2 + footprint.radius]
    x, y, yaw = frame.pose
    outline = np.concatenate([nose, corners + footprint.radius * rays, nose])
    points = complex(x, y) + outline * np.exp(1j * yaw)
    return np.stack([points.real, points.imag], axis=1)


def _summary(recording: Recording) -> str:
    frames = recording.frames
    seconds = recording.moments[-1].time - frames[0].time if frames else 0.0
    covered = sum(frame.status != "uncertified" for frame in frames)
    ending = ", ended in a contact" if recording.collided else ""
    name = literal(recording.vehicle.name)
    return f"{name}, {seconds:.1f} s: {covered} of {len(frames)} ticks under a proof{ending}"
