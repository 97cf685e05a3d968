"""What every service shares: Kafka, the database, settings, health and metrics."""
