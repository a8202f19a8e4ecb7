"""Ratewright: from policy and claim extracts to a rate filing. `__init__.pyi` lists the everyday names.

Each is loaded when it is first used, so that importing the package, as the command does, takes no time.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
