"""Views of the arrays: Nexus-CAT's object for each atom and its getters, and notebooks' cards."""
