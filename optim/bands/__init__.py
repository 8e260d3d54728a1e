"""Screening: a risk measure as a sum of hinges, of which only a band near their kinks is kept."""
