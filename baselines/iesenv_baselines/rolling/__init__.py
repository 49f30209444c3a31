"""The planner that has only the operator's information, and plans again as news arrives."""
