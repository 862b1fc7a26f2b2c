"""Polynomials, cones, programs, certificates and their checker."""
