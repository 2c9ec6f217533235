"""Cameras from a face: checking a rig, refining it, and calibrating without a board."""
