"""The Holter summary of a bed."""
