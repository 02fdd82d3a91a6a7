"""One module for each `regrasp-edge` command."""
