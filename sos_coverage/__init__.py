"""Certified wireless coverage at least power."""
