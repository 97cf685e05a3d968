"""Proposes tomorrow's schedule."""
