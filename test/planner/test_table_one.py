"""The paper's scenes, against an independent integration of the reachable set."""

import math

import numpy as np
import pytest
from planner.questions import attempt

from benchmarks import table_one
from sos_core.errors import InputError
from sos_core.status import Status
from sos_planner.checker import verify


def test_no_false_certificate_and_nearly_every_safe_scene_certified():
    outcomes = [(safe, attempt(scene).proof is not None) for _, scene, safe in table_one.scenes(1000, seed=1)]
    assert (False, True) not in outcomes
    assert outcomes.count((True, True)) >= 0.99 * sum(safe for safe, _ in outcomes) > 600


def test_a_disc_that_grazes_by_a_hundredth_of_a_millimetre_is_never_certified():
    assert not any(attempt(scene, primitive).proof for primitive, scene in table_one.grazes(150))


def test_a_disc_a_millimetre_clear_is_nearly_always_certified():
    proofs = [attempt(scene, primitive).proof for primitive, scene in table_one.grazes(60, depth=-1e-3)]
    assert sum(proof is not None for proof in proofs) >= 54
    assert all(verify(proof.certificate()) for proof in proofs if proof)


@pytest.mark.parametrize("cone", ["dsos", "sdsos", "sos"])
def test_a_close_pass_takes_a_polynomial_barrier_in_any_cone(cone):
    psi, center = math.radians(40), (-0.06, 0.15)
    radius = table_one.room(table_one.windless_path(psi), center, 0) - 5e-4
    proof = attempt(table_one.scene(psi, [center], [radius]), cone=cone).proof
    barriers = proof.certificate().witnesses["barriers"]
    assert barriers and verify(proof.certificate())
    normal = complex(*barriers[0]["direction"]) * np.exp(1j * proof.situation.course)
    assert np.abs(proof.half_planes()[:, 2:4] @ [1, 1j] - normal).min() < 1e-9


def test_the_answer_is_the_same_at_utm_coordinates_and_on_any_course():
    for _, scene, _ in table_one.scenes(50, seed=2):
        turn, origin = np.exp(2.5j), 5e5 + 5.4e6j
        moved = [(each["x"] + 1j * each["y"]) * turn + origin for each in scene["obstacles"]]
        far = table_one.scene(0, [(point.real, point.imag) for point in moved])
        far["state"] = {"x": origin.real, "y": origin.imag, "yaw": scene["state"]["yaw"] + 2.5 - 4 * math.pi}
        far["course"] += 2.5
        assert attempt(far).status == attempt(scene).status


@pytest.mark.parametrize("cone", ["sdsos", "sos"])
def test_the_papers_program_certifies_safe_scenes_and_says_that_it_is_for_a_taylor_model(cone):
    results = [
        (safe, attempt(scene, method="paper", cone=cone).proof) for _, scene, safe in table_one.scenes(15)
    ]
    assert not any(proof for safe, proof in results if not safe)
    verdicts = [verify(proof.certificate()) for _, proof in results if proof]
    assert len(verdicts) >= 0.8 * sum(safe for safe, _ in results)
    assert all(verdict.valid and "Taylor model only" in verdict.claim for verdict in verdicts)


def test_the_papers_program_overlooks_a_third_obstacle_and_the_default_does_not():
    scene = table_one.scene(0, [(-0.15, 0.1), (0.15, 0.1), (0, 0.5)])
    assert attempt(scene, method="paper").proof.certificate().claim["obstacles"] == [0, 1]
    assert attempt(scene).status is Status.INFEASIBLE


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_start_inside_an_obstacle_is_named(method):
    result = attempt(table_one.scene(0, [(0, -0.02)]), method=method)
    assert result.proof is None and "starts inside" in result.reason


def test_the_papers_program_refuses_dynamics_that_have_no_taylor_series():
    with pytest.raises(InputError, match="sums, products, sin and cos"):
        attempt(table_one.scene(0, []) | {"vehicle": "uav"}, method="paper")
