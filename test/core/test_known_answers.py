"""Problems from the literature whose answers are known."""

import itertools
import math

import numpy as np
import pytest

from sos_core import Certificate, Program, Status, as_polynomial, lower_bound, monomials, variables, verify

CONES = ["dsos", "sdsos", "sos"]
MOTZKIN = "x^4*y^2 + x^2*y^4 + 1 - 3*x^2*y^2"
HOMOGENEOUS_MOTZKIN = "x^4*y^2 + x^2*y^4 + z^6 - 3*x^2*y^2*z^2"
GOLDSTEIN_PRICE = (
    "(1 + (x + y + 1)^2 * (19 - 14*x + 3*x^2 - 14*y + 6*x*y + 3*y^2))"
    " * (30 + (2*x - 3*y)^2 * (18 - 32*x + 12*x^2 + 48*y - 36*x*y + 27*y^2))"
)


def assert_certified(solution):
    assert solution.status is Status.CERTIFIED, solution.reason
    assert verify(Certificate.from_json(solution.certificate.to_json())).valid


def nonnegative(polynomial, cone="sos", **options):
    program = Program(cone)
    program.require_nonnegative(polynomial, **options)
    return program.solve()


@pytest.mark.parametrize("cone", CONES)
def test_motzkin_is_not_a_sum_of_squares(cone):
    assert nonnegative(MOTZKIN, cone).status is Status.INFEASIBLE


def test_motzkin_times_the_squared_norm_is_a_sum_of_squares():
    assert_certified(nonnegative(f"({MOTZKIN}) * (x^2 + y^2)"))
    assert_certified(nonnegative(MOTZKIN, power=1))


def test_homogeneous_motzkin_is_2_dsos_and_not_1_dsos():
    assert nonnegative(HOMOGENEOUS_MOTZKIN, "dsos", power=1).status is Status.INFEASIBLE
    assert_certified(nonnegative(HOMOGENEOUS_MOTZKIN, "dsos", power=2))


@pytest.mark.parametrize(
    ("cone", "solver", "answer"),
    [
        *[("dsos", solver, -11 / 3) for solver in ("clarabel", "ecos", "scs")],
        *[("sdsos", solver, -3.172412) for solver in ("clarabel", "ecos", "scs")],
        *[("sos", solver, -0.184667) for solver in ("clarabel", "scs")],
    ],
)
def test_quartic_form_on_the_sphere(cone, solver, answer):
    x, y, z = variables("x y z")
    terms = [x**i * y**j * z ** (4 - i - j) for i in range(5) for j in range(5 - i)]
    form = sum(k * term for k, term in enumerate(terms, start=1))
    program = Program(cone, solver)
    level = program.scalar()
    program.require_nonnegative(form - level * (x**2 + y**2 + z**2) ** 2)
    solution = program.maximize(level)
    assert_certified(solution)
    assert solution.objective == pytest.approx(answer, abs=5e-6)


@pytest.mark.parametrize(
    ("cone", "power", "answer"),
    [("dsos", 0, 6), ("dsos", 1, 13 / 3), ("dsos", 2, 3.804878), ("sdsos", 0, 6), ("sdsos", 1, 13 / 3)],
)
def test_stability_number_of_the_icosahedron_complement(cone, power, answer):
    golden = (1 + math.sqrt(5)) / 2
    signs = itertools.product((-1, 1), (-golden, golden), range(3))
    vertices = np.array([np.roll([0, a, b], turn) for a, b, turn in signs])
    adjacent = np.linalg.norm(vertices[:, None] - vertices, axis=2) > 2.001
    squares = np.array([x**2 for x in variables(f"x{k}" for k in range(12))])
    program = Program(cone)
    level = program.scalar()
    form = level * (squares @ (adjacent + np.eye(12)) @ squares) - squares.sum() ** 2
    program.require_nonnegative(form, power=power)
    solution = program.minimize(level)
    assert_certified(solution)
    assert solution.objective == pytest.approx(answer, abs=1e-5)


def test_goldstein_price():
    program = Program()
    level = program.scalar()
    program.require_nonnegative(GOLDSTEIN_PRICE, at_least=level)
    solution = program.maximize(level)
    assert_certified(solution)
    assert 3 - 2e-3 < solution.objective <= 3
    assert lower_bound(GOLDSTEIN_PRICE).value == pytest.approx(3, abs=1e-3)


def largest_level(lyapunov, rate, state, degree):
    """The largest level below which the rate vanishes at the origin only."""
    program = Program()
    level, multiplier = program.scalar(), program.polynomial(monomials(state, degree))
    program.require_nonnegative(sum(x**2 for x in state) ** 2 * (lyapunov - level) + multiplier * rate)
    solution = program.maximize(level)
    assert_certified(solution)
    return solution.objective


def test_van_der_pol_region_of_attraction():
    x, y = variables("x y")
    lyapunov = as_polynomial("1.5*x^2 - x*y + y^2")
    rate = lyapunov.derivative(x) * -y + lyapunov.derivative(y) * (x + (x**2 - 1) * y)
    assert 2.3044 < largest_level(lyapunov, rate, [x, y], 2) <= 2.304478


@pytest.mark.parametrize("gain", [1e-8, 1e-3, 1, 1e3, 1e8])
def test_cubic_region_of_attraction_at_any_scale(gain):
    (x,) = variables("x")
    lyapunov = gain * x**2
    assert 0.9999 < largest_level(lyapunov, lyapunov.derivative(x) * (x**3 - x), [x], 2) / gain <= 1


def test_prajna_barrier_exists_at_degree_four():
    x, y = variables("x y")
    program = Program()
    barrier = program.polynomial(monomials([x, y], 4))
    program.require_nonnegative(-barrier, where=[0.25 - (x - 1.5) ** 2 - y**2])
    program.require_nonnegative(barrier, at_least=1, where=[0.16 - (x + 1) ** 2 - (y + 1) ** 2])
    program.require_nonnegative(
        -barrier.derivative(x) * 3 * y - barrier.derivative(y) * (x**3 - 3 * x - 3 * y)
    )
    solution = program.solve()
    assert_certified(solution)
    found = solution.value(barrier)
    assert found(x=1.5, y=0) <= 0 < found(x=-1, y=-1)


@pytest.mark.parametrize("cone", CONES)
@pytest.mark.parametrize("text", ["u^4 - 2*x*u", "x + x*y + x*y^2", "-1"])
def test_plainly_negative_polynomials_are_infeasible(text, cone):
    assert nonnegative(text, cone).status is Status.INFEASIBLE


@pytest.mark.parametrize("cone", CONES)
@pytest.mark.parametrize(
    ("text", "options"),
    [("1", {}), ("0", {}), ("(x^2 - 1)^2", {"where_zero": ["x^3 - x"]}), ("x", {"where": ["x"]})],
)
def test_nonnegative_with_no_margin(text, options, cone):
    assert_certified(nonnegative(text, cone, **options))
