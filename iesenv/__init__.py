"""Disaster resilience of integrated energy systems. Importing this registers the environments."""

from importlib.metadata import version

from iesenv.env.registry import ENVIRONMENTS, register
from iesenv.errors import IesenvError, InputError

__version__ = version("iesenv")
__all__ = ["ENVIRONMENTS", "IesenvError", "InputError", "__version__"]

register()
