"""Facial landmarks: found in each picture, and triangulated across a rig."""
