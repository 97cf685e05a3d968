"""Turns running and settled blocks into alerts."""
