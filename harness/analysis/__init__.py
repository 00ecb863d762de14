"""From a survey to findings: align, estimate, check. ``identify`` and the studies share it."""
