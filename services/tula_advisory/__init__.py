"""Turns running blocks into a set-point per unit."""
