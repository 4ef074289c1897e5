"""Numeric kernels. The numpy backend copies the files that a model needs into its evaluator.

So these files import nothing else from relc, and no two of them define the same top-level name.

Arrays broadcast from the right over four axes: (private draw, time, shared draw, parameter case).
Times are in hours.
"""
