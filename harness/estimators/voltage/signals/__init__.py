"""From the readings to the part of them that tells phases apart."""
