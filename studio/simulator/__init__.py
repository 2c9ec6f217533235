"""A rig and an actor that exist only as numbers, for the demo, the tests and trying Mien out."""
