"""From collected therapy logs to a therapist's report."""
