"""The institutional books: the jobs, and each contender's statement of them."""
