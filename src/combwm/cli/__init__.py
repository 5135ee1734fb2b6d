"""The commands. They turn Hydra's config into typed arguments, so no other package sees it."""

from combwm.lazy_names import lazy_exports

__all__, __getattr__ = lazy_exports(__name__, {"sweep": "sweeps"})
