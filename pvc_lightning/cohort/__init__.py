"""A study: one table and one page for all the recordings that were labelled into a folder."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
