"""The leaderboard: its entries and results, its page and its pictures."""
