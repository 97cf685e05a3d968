"""Load set-point advice."""
