"""The running device: configuration, the core step and the loop around it."""
