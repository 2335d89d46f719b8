"""What the readers have to say about an input that they accept."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from jaxvrp.model.instance import Instance


@dataclass
class Remarks:
    """A note says how the input was understood, and a warning that the user may mean otherwise."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out_done: bool = False  # some stops were left out because they are done

    def note(self, text: str) -> None:
        self.notes.append(text)

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def onto(self, instance: Instance) -> Instance:
        notes = tuple(dict.fromkeys([*self.notes, *instance.notes]))
        warnings = tuple(dict.fromkeys([*self.warnings, *instance.warnings]))
        return replace(instance, notes=notes, warnings=warnings)


def listing(items: Iterable[object], most: int = 5) -> str:
    texts = [str(item)[:80] for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
