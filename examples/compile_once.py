"""Compile a program once, and solve it for many numbers: how far a quartic dips as it is tilted."""

from sos_core import Program, variables

(x,) = variables("x")
program = Program(cone="sdsos", solver="ecos")
level, tilt = program.scalar(), program.parameter()
program.require_nonnegative(x**4 + tilt * x, at_least=level)
compiled = program.compile(maximize=level)

for value in (0.5, 4, 32):
    print(f"tilt {value}:", compiled.solve([value]).objective)
