"""Raising alarms, answering them, and getting word of them to people."""
