"""What proves the lower bound. Each file says what it relaxes, and why its value is a bound."""
