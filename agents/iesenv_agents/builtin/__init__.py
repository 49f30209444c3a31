"""One module for each built-in agent."""
