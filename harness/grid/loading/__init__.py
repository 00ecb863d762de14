"""Loading a user's OpenDSS model safely."""
