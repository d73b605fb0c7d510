"""The explorer: `controls` feed a `recipe`, whose texture `drawing` turns into pictures."""

from .widget import Explorer

__all__ = ["Explorer"]
