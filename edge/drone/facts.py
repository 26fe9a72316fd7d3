"""A setting's value, with where it came from."""

from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

Source = Literal["given", "stated", "measured", "remembered", "assumed"]  # in falling order of trust
Value = TypeVar("Value", covariant=True)


@dataclass(frozen=True, slots=True)
class Fact(Generic[Value]):
    value: Value
    source: Source
    origin: str = ""  # the flag, parameter or evidence, such as RTL_ALT

    def __str__(self) -> str:
        value = f"{self.value:g}" if isinstance(self.value, float) else str(self.value)
        return f"{value} ({self.source}: {self.origin})" if self.origin else f"{value} ({self.source})"
