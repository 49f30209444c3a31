"""Speed and memory measurements. Run `python -m benchmarks` in the checkout."""
