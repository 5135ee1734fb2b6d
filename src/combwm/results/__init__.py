"""Storing results on disk, and collecting many of them in a report."""

from combwm.lazy_names import lazy_exports

__all__, __getattr__ = lazy_exports(__name__, {"Report": "report", "Sheet": "sheets"})
