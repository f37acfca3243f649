"""The `m2m` command."""

from m2m_cli.app import main

__all__ = ["main"]
