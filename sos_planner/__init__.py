"""Collision avoidance with barrier certificates."""
