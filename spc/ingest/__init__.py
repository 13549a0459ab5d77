"""From a file or a message to stored measurements."""
