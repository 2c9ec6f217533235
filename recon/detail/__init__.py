"""Detail that is too fine for the tracked mesh, as displacement along its normals."""
