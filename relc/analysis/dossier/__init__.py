"""Everything that a report says about a model, gathered from the evaluator into plain data."""
