"""A region of attraction for your own system, written in sympy: the time-reversed Van der Pol oscillator.

Wherever V stops falling, away from the origin, V >= level. So every state with V < level goes to the origin.
"""

import sympy

from sos_core import Program, monomials

x, y = sympy.symbols("x y")
dynamics = [-y, x + (x**2 - 1) * y]
lyapunov = 1.5 * x**2 - x * y + y**2
rate = lyapunov.diff(x) * dynamics[0] + lyapunov.diff(y) * dynamics[1]  # negative near the origin

program = Program()
level, multiplier = program.scalar(), program.polynomial(monomials("x y", 2))
program.require_nonnegative((lyapunov - level) * (x**2 + y**2) + multiplier * rate)
solution = program.maximize(level)

print("status:", solution.status)
print("level:", solution.value(level))
