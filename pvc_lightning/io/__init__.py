"""Opening recordings: their formats, and the choice of leads, rate and time that all formats share."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
