"""The interface that a method implements, one package for each method, and the registry."""
