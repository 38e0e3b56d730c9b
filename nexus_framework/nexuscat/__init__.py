"""Nexus-CAT's interface: its settings, their translation into a run, and its helpers."""
