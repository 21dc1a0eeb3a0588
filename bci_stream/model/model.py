"""A trained model in memory."""

from dataclasses import dataclass, field

from bci_stream.arrays import Arrays, Fitted
from bci_stream.decoders.base import Decoder, Recipe
from bci_stream.intake import Layout
from bci_stream.parts import find_part
from bci_stream.settings import Table


@dataclass(frozen=True, eq=False)
class Model:
    """`channels`, `rate`, `classes`, `events`, `score` and `notes` are public.

    `events` maps markers to classes, `score` is the cross-validated score, and `notes` are the
    fallbacks and warnings of training.
    """

    name: str  # of the recipe
    recipe: Recipe = field(repr=False)
    channels: tuple[str, ...]
    rate: float
    classes: tuple[str, ...]
    arrays: Arrays = field(repr=False)
    events: dict[str, str] = field(default_factory=dict)
    score: Table = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = ()

    @property
    def layout(self) -> Layout:
        return self.recipe.layout(self.channels, self.rate)

    @property
    def decoder_type(self) -> type[Decoder]:
        part: type[Decoder] = find_part("decoders", self.recipe.paradigm)
        return part

    def decoder(self) -> Decoder:
        """A fresh decoder. Building one checks every array that it will use."""
        return self.decoder_type(self.recipe, self.layout, self.classes, Fitted(self.arrays))
