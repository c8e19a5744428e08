"""One product at one place: nothing is dropped, and nothing leaves that has not counted as throughput."""

from typing import NamedTuple

from gsc_hpc.model.audit.ledger import Ledger
from gsc_hpc.model.audit.names import of_product
from gsc_hpc.model.audit.stock import Level


class Balance(NamedTuple):
    received: float
    sent: float
    used: float  # by the site's recipes and bills of materials
    given: float = 0.0  # by its recipes
    opening: Level = Level()
    closing: Level = Level()

    @property
    def least_made(self) -> float:
        """Of a product that arises here: what closes the balance."""
        gains = self.received + self.given + self.opening.quantity
        return max(self.sent + self.used + self.closing.quantity - gains, 0.0)

    @property
    def least_passed(self) -> float:
        """Of any other: the arrivals that must count, as the site's own goods do not cover what leaves."""
        return max(self.sent + self.closing.counted - self.given - self.opening.counted, 0.0)

    def check(self, ledger: Ledger, node: int, product: int, made: float, passed: float) -> None:
        """With `passed` the arrivals that count, and own = made + given + counted opening stock:

        received + own + waiting before = sent + used + closing stock
        passed ≤ received, and passed ≤ sent + counted closing stock ≤ passed + own
        """
        received, sent, used, given, opening, closing = self
        weight = ledger.network.products.weight.item(product)
        what = of_product(ledger.network, product)
        gains = received + made + given + opening.quantity
        losses = sent + used + closing.quantity
        if ledger.differ(gains * weight, losses * weight):
            comes = f"receives {received:.10g}{what}" + _also("makes", made + given)
            goes = f"sends {sent:.10g}" + _also("uses", used) + _also("keeps", closing.quantity)
            ledger.report(node, f"{comes}{_also('starts with', opening.quantity)} but {goes}")
            return
        # Rounding is in proportion to all that is here, so these compare sums of that size.
        leaves = sent + closing.counted
        rest = used + closing.waiting
        if ledger.exceeds(leaves + rest, passed + made + given + opening.counted + rest, weight):
            goes = f"sends {sent:.10g}{what}" + _also("keeps", closing.counted)
            comes = f"makes only {made + given:.10g}" + _also("passes on", passed)
            ledger.report(node, f"{goes} but {comes}{_also('starts with', opening.counted)}")
        elif ledger.exceeds(passed + gains - received, gains, weight):
            ledger.report(node, f"passes on {passed:.10g}{what} but receives only {received:.10g}")
        elif ledger.exceeds(passed + rest, leaves + rest, weight):
            ledger.report(node, f"passes on {passed:.10g}{what} but sends or keeps only {leaves:.10g}")
        elif ledger.exceeds(gains, gains + min(made, passed), weight):
            ledger.report(node, f"handles the negative quantity {min(made, passed):.10g}{what}")


class Handling(NamedTuple):
    """What the audit found of one product at one site."""

    balance: Balance
    made: float  # from components, or arising there
    passed: float
    may_pass: bool
    may_wait: bool


def _also(verb: str, quantity: float) -> str:
    return f" and {verb} {quantity:.10g}" if quantity else ""
