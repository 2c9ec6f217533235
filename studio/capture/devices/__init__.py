"""The camera interface and its back ends."""
