"""The bundle: a trained model and its prescription, as data."""
