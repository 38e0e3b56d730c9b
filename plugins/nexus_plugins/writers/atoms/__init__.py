"""Files that list atoms."""
