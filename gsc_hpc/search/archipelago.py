"""The islands as the driver knows them: each one's last report, and what waits to be sent to it."""

from gsc_hpc.bound.node import best_designs
from gsc_hpc.search.island import Island, IslandOrder, IslandReport, Mail
from gsc_hpc.search.params import SearchParams
from gsc_hpc.search.sampling_bias import SamplingBias
from gsc_hpc.util.arrays import Ints


class Archipelago:
    def __init__(self, islands: list[Island], params: SearchParams, mail: list[Mail] | None = None) -> None:
        self._params = params
        self.reports = [island.report(params) for island in islands]
        self.mail = mail or [Mail() for _ in islands]
        self._emigrants = [island.population[:1] for island in islands]
        self._biases: list[SamplingBias | None] = [None] * len(islands)  # the last that each was sent
        self._from_tree: list[list[tuple[float, Ints]]] = [[] for _ in islands]  # in this epoch

    def __len__(self) -> int:
        return len(self.reports)

    @property
    def is_finished(self) -> bool:
        return all(report.is_finished for report in self.reports)

    @property
    def elite(self) -> list[tuple[float, Ints]]:
        """Values and designs, island by island."""
        return [each for report in self.reports for each in report.elite]

    def order(self, number: int, bias: SamplingBias) -> IslandOrder:
        """For its next step."""
        order = IslandOrder(self.mail[number], None if bias is self._biases[number] else bias)
        self.mail[number] = Mail()
        self._biases[number] = bias
        return order

    def merge(self, number: int, report: IslandReport) -> None:
        self.reports[number] = report._replace(incumbent=None, emigrants=None)
        if report.emigrants is not None:
            self._emigrants[number] = report.emigrants

    def send(self, number: int, designs: list[Ints]) -> None:
        self.mail[number % len(self)].designs += designs

    def suggest(self, shard: int, designs: list[tuple[float, Ints]]) -> None:
        """Those that a shard of the tree solved, with their values."""
        number = shard % len(self)
        self._from_tree[number] = best_designs(self._from_tree[number] + designs)

    def end_epoch(self) -> None:
        """Round a ring, each island's best joins the next island (section 4.4)."""
        for number, mail in enumerate(self.mail):
            if len(self) > 1 and self._params.admits_migrants(self.reports[number].stagnation):
                mail.migrants = self._emigrants[number - 1]
            if self._from_tree[number]:
                mail.from_tree = [design for _, design in reversed(self._from_tree[number])]
                self._from_tree[number] = []
