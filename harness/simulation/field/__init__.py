"""What the conditions do to meters, to SCADA and to the records."""
