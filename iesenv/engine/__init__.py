"""What carries out an hour, and what finds the best dispatch of many."""
