"""Printed boards: what they look like, and finding them in pictures."""
