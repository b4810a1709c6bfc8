"""What exists only so that programs and files from earlier releases keep working. New code does not need it."""
