"""An extension of Griffe, which reads the docstrings for the site."""

from typing import Any

import griffe


class DoctestSections(griffe.Extension):
    """Shows a docstring's `Example:` as code. Griffe does so only under the title `Examples:`."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")
