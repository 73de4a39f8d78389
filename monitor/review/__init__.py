"""The review of a journal in a browser: a server on loopback, and its page."""
