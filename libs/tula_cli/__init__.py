"""The `tula` command, the local stack and the simulator."""
