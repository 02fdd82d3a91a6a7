"""The regrasp trainer."""
