"""Who may do what: accounts, sessions, tokens and roles."""
