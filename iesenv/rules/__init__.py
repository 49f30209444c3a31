"""The rules around the physics. Each has one file, with all of its forms."""
