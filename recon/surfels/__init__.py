"""Surfel fitting (Sibbing et al. 2011, §2)."""
