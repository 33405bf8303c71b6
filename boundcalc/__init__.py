"""Should averaged SGD clip, at what threshold, and how many samples does it need?

``__init__.pyi`` lists the whole public API. Each name is loaded on first use.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
