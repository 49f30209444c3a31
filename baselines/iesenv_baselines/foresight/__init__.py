"""The parts of the perfect-foresight baseline."""
