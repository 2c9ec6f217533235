"""Moving a mesh so that its anchors reach measured points (Sibbing et al. 2011, §3.1 and §3.3)."""
