"""The Gymnasium environment: its dispatch, action views and observations."""
