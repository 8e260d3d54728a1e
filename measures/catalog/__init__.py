"""The measures, one to a file."""
