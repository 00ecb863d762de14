"""One module or package per method: a Problem in, an Estimate out."""
