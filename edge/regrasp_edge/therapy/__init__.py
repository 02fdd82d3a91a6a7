"""Sessions as pure state machines: calibration, cued therapy and free mode."""
