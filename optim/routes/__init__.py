"""The ways to an answer. Each refines a relaxation of the program until it is exact."""
