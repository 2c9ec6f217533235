"""Carrying the face from frame to frame (Sibbing et al. 2011, §3.2 and §3.3)."""
