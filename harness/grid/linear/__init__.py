"""The linear model: the trunk, its laterals and their sensitivities."""
