"""From windows to probabilities, and from probabilities to intent."""
