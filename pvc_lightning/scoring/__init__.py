"""Beat matching and ANSI/AAMI EC57 statistics."""
