"""What a checkpoint says of how its task and DataModule were built, and building them again."""
