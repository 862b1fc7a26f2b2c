"""Motzkin's form is nonnegative and no sum of squares. Times |x|^4, a linear program proves it."""

from sos_core import Program

for cone, power in [("sos", 0), ("dsos", 1), ("dsos", 2)]:
    program = Program(cone)
    program.require_nonnegative("x^4*y^2 + x^2*y^4 + z^6 - 3*x^2*y^2*z^2", power=power)
    print(f"{power}-{cone}:", program.solve().status)
