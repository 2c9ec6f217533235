"""Face models, meshes and trained files: reading, building and learning them."""
