"""The least transmitter rates that provably cover a set of regions. Start at `sos_coverage.solver`."""
