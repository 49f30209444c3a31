"""The graph network: its layers, the agent that plays it, and the search that improves on it."""
