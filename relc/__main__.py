"""`python -m relc`."""

from relc.cli import main

if __name__ == "__main__":
    main()
