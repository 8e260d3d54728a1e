"""What the commands do. Each job gives an `Answer`."""
