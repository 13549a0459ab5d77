"""What spc tells of its streams: status, capability, exports and PDF reports."""
