"""The explorer: `controls` feed a `recipe`, whose texture a `worker` draws for the `views`."""

from .widget import Explorer

__all__ = ["Explorer"]
