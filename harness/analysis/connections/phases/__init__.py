"""Which phase each meter's voltage follows, and since when."""
