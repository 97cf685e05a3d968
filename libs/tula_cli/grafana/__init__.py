"""Dashboards, alert rules and routing as code, written to files or sent to a Grafana."""
