"""A project: actors, calibrations, takes and their results in one folder."""
