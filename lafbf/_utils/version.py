"""The version of the package. `docs/model.md` says when it must rise."""

VERSION = "0.4.0"
