"""Training by imitation or by reward, and the demonstrations to imitate. Start at `run.py`."""
