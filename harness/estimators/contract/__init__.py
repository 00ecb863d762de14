"""Finding an estimator by name, and the checks that every one passes."""
