"""The one signal path, shared by the device and the trainer."""
