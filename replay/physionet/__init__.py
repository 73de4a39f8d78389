"""Database names, the cache, and downloads."""
