"""Random series that drive the power flow: homes, the sun and the grid upstream."""
