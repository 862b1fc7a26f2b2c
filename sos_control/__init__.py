"""Controllers with certified regions of attraction."""
