"""Messages on Kafka and bodies over HTTP."""
