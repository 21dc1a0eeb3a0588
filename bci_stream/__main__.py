"""Lets `python -m bci_stream` stand in for the `bci-stream` command."""

from bci_stream.cli import main

if __name__ == "__main__":
    main()
