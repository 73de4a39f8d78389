"""A reader for each format, and the choice and scaling of channels."""
