"""Headsets: a byte-level decoder and a thin transport for each, and the synthetic person."""
