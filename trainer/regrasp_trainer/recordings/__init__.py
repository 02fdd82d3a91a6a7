"""Every file format, to one `Recording` type."""
