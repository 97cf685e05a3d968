"""The local stack: real servers and every service, as processes on loopback."""
