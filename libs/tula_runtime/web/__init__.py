"""What ingestion and api share: keys, limits, errors and health."""
