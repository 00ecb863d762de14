"""The OpenDSS script that corrects a model."""
