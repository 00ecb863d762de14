"""A feeder as a tree of sections, which are searched in turn and named together."""
