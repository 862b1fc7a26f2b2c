"""The least value of a polynomial on a disc, with a proof that anyone can check."""

from sos_core import Certificate, Program, variables, verify

x, y = variables("x y")
program = Program(cone="sdsos")
level = program.scalar()
requirement = program.require_nonnegative(x**4 - x * y + y**4 - level, where=[1 - x**2 - y**2])
solution = program.maximize(level)
solution.certificate.save("bound.json")

print("bound:", solution.value(level))
print("largest square:", solution.squares(requirement)[()][0])
print("valid:", verify(Certificate.load("bound.json")).valid)
