"""The Q-DAS ASCII transfer format, which measuring machines write."""

from spc.ingest.readers.aqdef.files import is_aqdef
from spc.ingest.readers.aqdef.reading import read_aqdef

__all__ = ["is_aqdef", "read_aqdef"]
