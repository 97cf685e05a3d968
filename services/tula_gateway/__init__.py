"""Runs at the plant: polls meters, buffers on disk and writes the set-point."""
