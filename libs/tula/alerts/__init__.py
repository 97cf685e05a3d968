"""When an alert fires and when it resolves."""
