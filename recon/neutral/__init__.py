"""The actor's face in the reference frame (Sibbing et al. 2011, §3.1)."""
