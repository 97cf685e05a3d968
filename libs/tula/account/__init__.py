"""The ABT account beyond deviation: schedules, bills, commissioning and the pool."""
