"""The search for a large certified region: of a hover controller, or of any polynomial system."""
