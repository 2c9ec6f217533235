"""New performances from reconstructed ones (Sibbing et al. 2011, §5.3)."""
