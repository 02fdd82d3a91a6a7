"""One module for each `regrasp` command."""
