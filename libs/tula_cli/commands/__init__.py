"""One module per `tula` subcommand; each exposes a click `command`."""
