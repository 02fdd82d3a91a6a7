"""What `regrasp inspect` finds out about a recording."""
