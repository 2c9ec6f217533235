"""Triangle meshes: connectivity, normals, anchors and subdivision."""
