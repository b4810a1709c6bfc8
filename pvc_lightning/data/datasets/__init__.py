"""The cached signals, and the excerpts and beats that are cut from them."""
