"""What a table's columns hold: quantities, units, numbers and times."""
