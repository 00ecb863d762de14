"""The kinds of figure that studies' reports draw."""
