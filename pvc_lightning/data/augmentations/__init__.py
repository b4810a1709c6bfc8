"""Random changes to training excerpts, and the generated rhythms behind some of them."""
