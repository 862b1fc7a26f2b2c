"""Looks for a state of a hover design's region at which a rigid body, written out here, belies the claim."""

import math

import numpy as np

from benchmarks.forgery.formulas import climb, formula

_ARM_ANGLES = {"plus": np.radians([0, 90, 180, 270]), "x": np.radians([45, 135, 225, 315])}
_SPINS = np.array([1, -1, 1, -1])


def refute_hover(data):
    problem, claim, random = data["problem"], data["claim"], np.random.default_rng(0)
    if problem.get("method") == "paper":
        raise NotImplementedError("this oracle has no Taylor model")
    airframe, axes = {"gravity": 9.81} | problem["airframe"], np.array(data["witnesses"]["coordinates"])
    hover = math.sqrt(airframe["mass"] * airframe["gravity"] / 4 / airframe["thrust_coefficient"])

    def commands(z):
        named = {f"z{k + 1}": column for k, column in enumerate(z.T)}
        return np.column_stack(
            [formula(text)(named) + 0 * z[:, 0] for text in data["witnesses"]["controller"]]
        )

    def shortfall(z):
        rates = np.linalg.solve(axes, _rates(airframe, hover, z @ axes.T, commands(z)).T).T
        return (z * rates).sum(axis=1) / (z * z).sum(axis=1) + claim["decay_rate"]

    def into_ball(z):
        return z / np.maximum(np.linalg.norm(z, axis=1, keepdims=True), 1)

    # Rotor speeds and commands are linear in z, so their extremes over the ball are the norms of their rows.
    swing = np.linalg.norm(np.vstack([axes[12:], commands(np.eye(16)).T]), axis=1).max() * (1 - 1e-12)
    if hover * (1 + swing) > airframe["max_rotor_speed"] or hover * (1 - swing) < airframe["min_rotor_speed"]:
        return "a rotor passes its limit"
    if np.linalg.norm(axes[3:6], 2) > 2 * math.sin(math.radians(60)) + 1e-12:
        return "the attitude passes 120 degrees"
    thousands_of_rpm = hover * 60 / math.tau / 1000
    if (abs(np.linalg.det(axes)) * thousands_of_rpm**4) ** (1 / 16) < claim["mean_semi_axis"] * (1 - 1e-9):
        return "the region is smaller than claimed"
    if climb(shortfall, into_ball(random.normal(size=(1000, 16))), 1.0, random, 30, into_ball) > 1e-9:
        return "V falls more slowly than claimed"
    return None


def _rates(airframe, hover, states, commands):
    """Position and velocity are in the body frame, and the attitude is twice the quaternion's vector part."""
    position, attitude, velocity, spin, rotors = np.split(states, [3, 6, 9, 12], axis=1)
    vector = attitude / 2
    scalar = np.sqrt(1 - (vector**2).sum(axis=1, keepdims=True))
    up = np.array([0.0, 0.0, 1.0])
    world_up = up + 2 * np.cross(vector, np.cross(vector, up) - scalar * up)
    squares, angles = (hover * (1 + rotors)) ** 2, _ARM_ANGLES[airframe["frame"].lower().replace("+", "plus")]
    thrusts, arm = airframe["thrust_coefficient"] * squares, airframe["arm_length"]
    torque = np.column_stack(
        [
            arm * thrusts @ np.sin(angles),
            -arm * thrusts @ np.cos(angles),
            airframe["drag_coefficient"] * squares @ _SPINS,
        ]
    )
    lift = thrusts.sum(axis=1, keepdims=True) / airframe["mass"] * up
    return np.hstack(
        [
            velocity - np.cross(spin, position),
            scalar * spin + np.cross(vector, spin),
            lift - airframe["gravity"] * world_up - np.cross(spin, velocity),
            (torque - np.cross(spin, spin * airframe["inertia"])) / airframe["inertia"],
            (commands - rotors) / airframe["motor_time_constant"],
        ]
    )
