"""Users' ids as parts of names that Gurobi, CPLEX, HiGHS and CBC all accept."""

import json
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import polars as pl

from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.network import Network

LONGEST_LABEL = 28  # CBC takes names of 100 characters, and ours hold up to three labels
LONGEST_WITH_PRODUCT = 22  # or up to four, with a product
LONGEST_OF_BLOCK = 16  # a period or a scenario; the other labels make room for those two


class Labels:
    """A label for each location, mode, option, energy source, product, recipe, machine, group and block.

    `legend` gives the altered ones.
    """

    def __init__(self, network: Network) -> None:
        self.legend: list[str] = []
        self._longest = LONGEST_OF_BLOCK
        self.period = self._shared_labels("period", network.horizon.periods)
        self.scenario = self._shared_labels("scenario", network.horizon.scenarios)
        ending = sum(1 + max(map(len, x)) for x in (self.period, self.scenario) if x.count())
        has_rules = BlockNetworks(network).block(0, 0).format_version > 1
        longest, count = (LONGEST_WITH_PRODUCT, 4) if has_rules else (LONGEST_LABEL, 3)
        self._longest = longest - math.ceil(ending / count)
        uses, ids, types = Counter(network.node_ids), network.node_ids, network.node_types
        texts = [id_ if uses[id_] == 1 else f"{kind}.{id_}" for kind, id_ in zip(types, ids, strict=True)]
        self.location = self._labels(texts, types, ids)
        self.mode = self._shared_labels("mode", network.lanes.mode_names)
        self.option = self._shared_labels("option", network.options.names)
        self.energy = self._shared_labels("energy", network.energy.names)
        self.product = self._shared_labels("product", network.products.ids)
        self.recipe = self._shared_labels("recipe", network.recipes.ids)
        self.machine = self._shared_labels("machine", network.machines.ids)
        self.group = self._shared_labels("group", [limit.group for limit in network.limits])

    def _shared_labels(self, kind: str, texts: Sequence[str]) -> pl.Series:
        """Equal texts have one label, and an empty text has none."""
        distinct = list(dict.fromkeys(filter(None, texts)))
        label_of = dict(zip(distinct, self._labels(distinct, [kind] * len(distinct), distinct), strict=True))
        return pl.Series([label_of.get(text) for text in texts], dtype=pl.String)

    def _labels(self, texts: Sequence[str], kinds: Sequence[str], ids: Sequence[str]) -> pl.Series:
        labels = _distinct_labels(texts, self._longest)
        self.legend += [
            f"{label} is the {kind} {json.dumps(id_)}"
            for label, kind, id_ in zip(labels, kinds, ids, strict=True)
            if label != id_
        ]
        return pl.Series(labels, dtype=pl.String)


def legal(text: str, longest: int = LONGEST_LABEL) -> str:
    """Accents are dropped, and each run of other characters than A-Z, a-z, 0-9, _ and . becomes one _."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^A-Za-z0-9_.]+", "_", bare)[:longest] or "_"


def _distinct_labels(texts: Sequence[str], longest: int) -> list[str]:
    """A text that is legal keeps its spelling. Others that would share a label end in ~1, ~2 and so on."""
    labels = [legal(text, longest) for text in texts]
    uses, kept, number = Counter(labels), set(), 0
    for place, (label, text) in enumerate(zip(labels, texts, strict=True)):
        if uses[label] == 1 or (label == text and label not in kept):
            kept.add(label)
        else:
            suffix = f"~{(number := number + 1)}"
            labels[place] = label[: longest - len(suffix)] + suffix
    return labels
