"""The routes that programs call, one subject a file."""
