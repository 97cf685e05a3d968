"""The operator's desk screen: its page, and the figures that only it needs."""
