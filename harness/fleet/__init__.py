"""Many feeders in one command: each is identified, and all are ranked."""
