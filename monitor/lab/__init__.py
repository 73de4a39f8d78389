"""Training, the papers' tables and benchmarks. Only the command line imports this."""
