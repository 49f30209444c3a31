"""What finds good plans."""
