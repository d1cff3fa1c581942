"""The released path of `validation.culprit`."""

from validation.culprit import culprit

__all__ = ["culprit"]
