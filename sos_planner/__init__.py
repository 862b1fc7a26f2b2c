"""Choose, many times a second, a motion primitive that barrier functions prove free of collisions."""
