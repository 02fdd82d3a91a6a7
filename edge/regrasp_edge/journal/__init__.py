"""The therapy log and the EEG recordings."""
