"""A testbed for lower-limb exoskeleton controllers. __init__.pyi lists the public API."""

import lazy_loader

from exobench.released import forward_old_paths

# Loaded on first use: a plug-in on a robot never imports the simulator, nor --help NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
forward_old_paths()
