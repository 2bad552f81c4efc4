"""Runs ionledger from a checkout: `python cli.py ingest ...`."""

from ionledger.cli import main

if __name__ == "__main__":
    main()
