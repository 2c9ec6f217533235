"""From sightings of a board to a rig."""
