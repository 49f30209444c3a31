"""What proves the lower bound."""
