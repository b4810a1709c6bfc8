"""Plain PyTorch networks, one a file."""
