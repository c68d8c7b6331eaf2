"""Array types, linear algebra and repeatable random numbers, for the numerical packages."""
