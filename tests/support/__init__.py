"""Fixtures and servers that many tests share."""
