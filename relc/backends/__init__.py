"""What turns a plan into something to run, and results into something to read."""
