"""Runs the command line as `python -m ionledger`."""

from ionledger.cli import main

if __name__ == "__main__":
    main()
