"""A compiled dual simplex for the LP of one hour."""
