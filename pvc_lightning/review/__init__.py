"""Correcting a detector's labels: questions whose answers spread to like beats, and the page of ``pvc review``."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
