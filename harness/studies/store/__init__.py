"""Jobs with their keys, the cache, and result folders."""
