"""Runs a service's `Step` over Kafka. `commit.py` holds the commit order."""
