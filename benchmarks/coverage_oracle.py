"""Dense samples of a coverage problem's regions, made without any of the package's geometry."""

import re

import numpy as np
import sympy
from matplotlib.path import Path


def samples(region, count=150, window=((-1, -1), (11, 11))):
    """Points of a region as a file gives it: on its boundary too, but for inequalities."""
    angles, radii = np.meshgrid(np.linspace(0, 2 * np.pi, 8 * count), np.linspace(0, 1, count // 8))
    disc = np.column_stack([(radii * np.cos(angles)).ravel(), (radii * np.sin(angles)).ravel()])
    if shape := region.get("disc"):
        return shape["center"] + shape["radius"] * disc
    if shape := region.get("ellipse"):
        return shape["center"] + disc @ np.linalg.inv(
            np.linalg.cholesky(np.divide(shape["matrix"], shape["level"]))
        )
    if region.get("polygon"):
        vertices = np.array(region["polygon"], dtype=float)
        grid = _grid(vertices.min(axis=0), vertices.max(axis=0), count)
        edges = np.linspace(vertices, np.roll(vertices, 1, axis=0), 2 * count).reshape(-1, 2)
        return np.vstack([edges, grid[Path(vertices).contains_points(grid)]])
    assert all(re.fullmatch(r"[-+*/^(). \dxye]+", text) for text in region["inequalities"])
    functions = sympy.lambdify(sympy.symbols("x y"), [sympy.sympify(text) for text in region["inequalities"]])
    for size in (count, 3 * count):  # Find it, then look closer.
        grid = _grid(*window, size)
        inside = grid[
            np.all(np.broadcast_arrays(grid[:, 0] < np.inf, *(g >= 0 for g in functions(*grid.T))), axis=0)
        ]
        if not len(inside):
            break
        window = inside.min(axis=0) - 0.2, inside.max(axis=0) + 0.2
    return inside


def levels(problem, rates, points):
    total = np.zeros(len(points))
    with np.errstate(all="ignore"):
        for rate, each in zip(rates, problem["transmitters"], strict=True):
            if rate:
                total += rate / ((points[:, 0] - each["x"]) ** 2 + (points[:, 1] - each["y"]) ** 2)
    return total


def least_level(problem, rates, count=150):
    """In units of the required level."""
    points = np.vstack([samples(region, count) for region in problem["regions"]])
    return levels(problem, rates, points).min(initial=np.inf) / float(problem["required_level"])


def _grid(low, high, count):
    return np.dstack(np.meshgrid(*np.linspace(low, high, count).T)).reshape(-1, 2)
