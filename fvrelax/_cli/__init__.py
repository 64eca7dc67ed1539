"""The command line. `docs/command-line.md` describes it."""

from .entry import main

__all__ = ["main"]
