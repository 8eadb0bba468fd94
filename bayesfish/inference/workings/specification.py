"""What a family says of a model before there are any data."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from bayesfish.errors import InputError, warn
from bayesfish.inference.posterior.target import Target
from bayesfish.priors.parsing import RIVALS, replaced

if TYPE_CHECKING:
    pass

Specified = TypeVar("Specified", bound=Any)
Data = TypeVar("Data")
Prepared = TypeVar("Prepared", bound=Target)


@dataclass(frozen=True)
class Specifying(ABC, Generic[Specified]):
    data_type: ClassVar[Any]
    reader: ClassVar[str]
    format_notes: ClassVar[Mapping[int, str]] = {}
    """By the number of an earlier format, what the reader of such a model file must be told."""

    model: Specified

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """Give the constructor's arguments other than name and priors, as plain values."""

    def stored(self) -> dict[str, Any]:
        """Give the model as the keys of a model file, with its name."""
        priors = {name: prior.to_dict() for name, prior in self.model.priors.items()}
        return {"family": self.model.family, "name": self.model.name, **self.settings(), "priors": priors}

    @classmethod
    def upgraded(cls, arguments: dict[str, Any], number: int) -> dict[str, Any]:
        """Give the constructor's arguments that mean today what these meant in the earlier format of that number."""
        return arguments

    def changed(self, *, name: str | None = None, priors: Mapping[str, Any] | None = None) -> Specified:
        """Give the model under another name, or with some priors replaced."""
        model = self.model
        merged = self.merged_priors(model.priors, priors or {})
        return type(model)(name=name or model.name, priors=merged, **self.settings())

    @classmethod
    def merged_priors(cls, old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
        return replaced(old, new)

    def default_priors(self) -> Mapping[str, Any]:
        return type(self.model)(**self.settings()).priors

    def with_defaults_from(self, priors: Mapping[str, Any]) -> Specified:
        """Give the model with these priors wherever it has only its default. A warning names the others."""
        model = self.model
        usual = self.default_priors() if priors else {}
        for name, prior in priors.items():
            alike = {name, *(each for pair in RIVALS if name in pair for each in pair)}
            try:
                if any(self.model.priors.get(each) != usual.get(each) for each in alike):
                    raise InputError("the model has its own.")
                model = type(self)(model).changed(priors={name: prior})
            except InputError as error:
                warn(f"{model.name} does not use the file's prior on {name}: {error}")
        return model

    def reader_options(self) -> Mapping[str, Any]:
        """Give the options for reading data that suit this model better than the reader's defaults."""
        return {}
