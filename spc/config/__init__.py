"""Settings, validated once into typed objects."""

from spc.config.loading import find_config, load_config
from spc.config.settings import Config
from spc.config.stream import StreamSettings

__all__ = ["Config", "StreamSettings", "find_config", "load_config"]
