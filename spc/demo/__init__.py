"""The demo: bundled data, taken through the same jobs as a real line."""
