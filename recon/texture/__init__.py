"""The actor's texture for close-ups: from several frames, with only the skin in it."""
