"""The whole head around the tracked face: skull, ears, neck, eyes, teeth and tongue."""
