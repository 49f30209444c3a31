"""The perfect-foresight baseline. `iesenv_baselines.hindsight` is the function in `solve.py`."""
