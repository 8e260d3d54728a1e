"""Words that all the folders use: errors, labels, levels, documents and writing a file whole."""
