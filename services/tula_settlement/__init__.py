"""Turns blocks, schedules and prices into versioned charges."""
