"""Running episodes, scoring agents, and studies over many scenarios."""
