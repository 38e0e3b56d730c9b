"""Results as users hold them: their stored form, their folder and their plots."""
