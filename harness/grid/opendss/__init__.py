"""The OpenDSS engine, its circuit as plain data, and its power flow."""
