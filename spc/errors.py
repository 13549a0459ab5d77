"""Failures that a user can mend."""


class SpcError(Exception):
    """Its message is a sentence with the cause and the mend, shown without a traceback."""


class NotFoundError(SpcError):
    """The named stream, alarm or other thing does not exist."""


class UnavailableError(SpcError):
    """The database cannot be reached or written for now; the same call may work later."""


class ServerDownError(SpcError):
    """A mail server or webhook will take no message for now."""
