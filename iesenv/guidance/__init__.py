"""Hand-made estimates, and the views that rest on them. They are loaded on demand."""
