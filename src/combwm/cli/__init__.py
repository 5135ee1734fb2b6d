"""The commands. Hydra's config becomes typed arguments here, and goes no further."""

from combwm.lazy_names import lazy_exports

__all__, __getattr__ = lazy_exports(__name__, {"sweep": "sweeps"})
