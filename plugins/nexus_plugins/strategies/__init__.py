"""The rules that say which atoms are linked."""
