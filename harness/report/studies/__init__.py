"""A result folder's tables, figures and report."""
