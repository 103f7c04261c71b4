"""Live sources, with their clock and settling."""
