"""Runs along a control parameter, and the thresholds that follow from them."""
