"""The pieces from which a layout is made."""
