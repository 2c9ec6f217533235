"""Calibrating a rig from footage on disk, checking it, and putting it right."""
