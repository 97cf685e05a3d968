"""Simulated stations, for the demo and for closed-loop tests."""
