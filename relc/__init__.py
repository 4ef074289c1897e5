"""relc, a compiler for reliability models."""
