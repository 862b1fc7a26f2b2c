# The Van der Pol oscillator, run backward in time: `sosctl roa examples/van_der_pol.yaml`
states: [x, y]
dynamics: ["-y", "x + (x^2 - 1)*y"]  # the rate of each state
lyapunov: "1.5*x^2 - x*y + y^2"      # leave it out, and a quadratic function is searched for
# equilibrium: [0, 0]
