"""Lets `python -m backtester` stand for the command."""

from backtester.cli import main

if __name__ == "__main__":
    main()
