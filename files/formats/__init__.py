"""From a file of any format to a block of cells under their header."""
