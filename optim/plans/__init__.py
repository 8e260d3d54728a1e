"""Several periods as one program, whose weights are those of each period in turn."""
