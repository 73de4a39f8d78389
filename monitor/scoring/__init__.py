"""Compares what the monitor told with reference annotations, by ANSI/AAMI EC57."""
