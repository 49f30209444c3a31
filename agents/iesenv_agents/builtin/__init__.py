"""One module for each built-in agent. Importing one must not import torch."""
