"""Learned policies: their features, network, teacher and training."""
