"""The case: an integrated energy system as typed, versioned data that have been checked."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from iesenv.case.fields import CaseFields
from iesenv.case.fields import Notice as Notice
from iesenv.case.fields import Temperatures as Temperatures
from iesenv.case.limits import GROUPS as GROUPS
from iesenv.case.limits import check_sizes
from iesenv.case.validation import problems


class Case(CaseFields):
    """Coupled networks with their devices, profiles and modelling options."""

    @model_validator(mode="before")
    @classmethod
    def _not_too_large(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            check_sizes(data)
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        found = problems(self)
        if found:
            raise ValueError("\n".join(found))
        return self
