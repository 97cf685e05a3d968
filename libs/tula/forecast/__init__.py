"""Day-ahead forecasts and proposed schedules. `propose.propose` is the way in."""
