"""The search where units, mobile generators or crews by trade link one hour to the next."""
