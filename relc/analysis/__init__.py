"""Questions that the tools put to a compiled model, and their results. Every number comes from an evaluator."""
