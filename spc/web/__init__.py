"""HTTP: the API."""
