"""The page that ranks the feeders of a fleet."""
