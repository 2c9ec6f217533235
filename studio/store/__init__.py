"""The result folder: what the stages stored, and the way to read it."""
