"""A harness that mistreats running services. See docs/faults.md."""
