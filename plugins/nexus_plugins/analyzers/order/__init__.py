"""Local order: a number for each atom."""
