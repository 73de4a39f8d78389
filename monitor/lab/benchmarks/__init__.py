"""Speed, latency and memory, for `ecgmon bench`."""
