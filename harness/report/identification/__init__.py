"""The report of ``phaseid identify``."""
