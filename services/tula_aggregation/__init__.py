"""Turns readings into running and closed blocks."""
