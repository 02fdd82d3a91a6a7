"""Headsets made of software, which speak the real wire formats."""
