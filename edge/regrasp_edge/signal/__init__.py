"""The signal path, which the device runs and the trainer imports.

A released `VERSION` never changes its output, because bundles were trained on it.
"""

VERSION = 1
RATE_HZ = 128
HOP_SAMPLES = 16  # Eight windows a second.
HOP_S = HOP_SAMPLES / RATE_HZ
