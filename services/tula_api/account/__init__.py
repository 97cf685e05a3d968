"""The ABT account from stored data: schedules, bills, commissioning and the pool."""
