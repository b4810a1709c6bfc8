"""Which examples make up each batch."""
