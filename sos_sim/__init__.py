"""pybullet worlds, vehicles, sensors and closed-loop runs."""
