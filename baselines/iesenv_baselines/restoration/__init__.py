"""Sequential restoration after a blackout (Chen, Lou and Guo, 2019)."""
