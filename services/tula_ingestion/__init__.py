"""Takes readings, schedules and prices over HTTP and makes them durable."""
