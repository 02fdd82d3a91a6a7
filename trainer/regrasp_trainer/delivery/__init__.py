"""Getting bundles to a device and records back from it."""
