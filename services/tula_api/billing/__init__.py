"""The queries behind the billing routes."""
