"""Plain implementations, written apart from the product, that the tests compare it with."""
