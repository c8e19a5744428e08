"""The largest input that is read. docs/reference/sizes.md states these."""

from math import prod

MAX_FILE_BYTES = 2 * 10**9
MAX_ROWS = 50 * 10**6  # also the lanes in a matrix
MAX_COLUMNS = 50_000
MAX_CELLS = 400 * 10**6  # rows × columns, blanks included
MAX_LINE_BYTES = 16 * 10**6
MAX_CELL_CHARACTERS = 32_767  # Excel's own
MAX_LANES = 10**8  # from coordinates
MAX_PRODUCTS = 5_000
MAX_LANE_PRODUCTS = 40 * 10**6  # lanes × products, and places × products, where there are several
MAX_BLOCKS = 20_000  # periods × scenarios
MAX_BLOCK_LANES = 200 * 10**6  # blocks × lanes × products
MAX_BLOCK_ORDERS = 20 * 10**6  # blocks × orders

MAX_WORKBOOK_BYTES = 500 * 10**6  # unpacked
MAX_PACKING_RATIO = 100  # real sheets pack to about a tenth
MAX_SHEET_CELLS = 20 * 10**6  # rows × columns, blanks included
MAX_WORKBOOK_TEXT = 200 * 10**6  # characters in a sheet


def too_many_blocks(periods: int, scenarios: int, lanes: int = 0, products: int = 1, orders: int = 0) -> str:
    """Why a network of this size is refused, or nothing."""
    blocks = {"periods": periods, "scenarios": scenarios}
    for counts, limit in (
        (blocks, MAX_BLOCKS),
        (blocks | {"lanes": lanes, "products": products}, MAX_BLOCK_LANES),
        (blocks | {"orders": orders}, MAX_BLOCK_ORDERS),
    ):
        if periods * scenarios > 1 and prod(counts.values()) > limit:
            several = {noun: count for noun, count in counts.items() if count > 1}
            size = " × ".join(f"{count:,} {noun}" for noun, count in several.items())
            return (
                f"{size} pass the limit of {limit:,} {' × '.join(counts)}. Use fewer {' or '.join(several)}."
            )
    return ""


class Unreadable(Exception):
    """Why a file or sheet is refused whole, as a clause to follow its name."""
