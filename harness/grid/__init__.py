"""The only place that talks to OpenDSS: circuits in, layouts and sensitivities out."""
