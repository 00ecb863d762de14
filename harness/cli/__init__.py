"""Argument parsing and exit codes. Imports here stay light, so that --help is instant."""
