"""A seeded generator of electricity, gas and heat systems of any size."""

from iesenv.case.generator.system import generate_case

__all__ = ["generate_case"]
