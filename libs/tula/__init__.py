"""The rules of the Availability Based Tariff: pure functions with no I/O and no clock."""
