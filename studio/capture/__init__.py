"""Live cameras, grouped into sets of one instant, and the recorder."""
