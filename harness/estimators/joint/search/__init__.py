"""The search for the most probable phases of one section."""
