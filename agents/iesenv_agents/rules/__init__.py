"""The hand-written operating rules, and the rules of thumb that they use. None needs training."""
