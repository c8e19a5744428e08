"""Ready networks to start from."""

import os
from pathlib import Path

from gsc_hpc.errors import InputError
from gsc_hpc.tables.new_folder import write_new_folder

EXAMPLES = ("electronics", "tiny")


def write_example(dir: str | os.PathLike[str], name: str = "electronics") -> None:
    """Copy an example's tables and README into `dir`, which must not hold a network already."""
    if name not in EXAMPLES:
        raise InputError(f"Unknown example {name!r}. Choose from {', '.join(EXAMPLES)}.")
    package = Path(__file__).parent
    # A wheel carries the instances inside the package; a checkout has them beside it.
    root = package if (package / "instances").is_dir() else package.parent
    sources = [path for path in (root / "instances" / name).iterdir() if path.suffix in (".csv", ".md")]
    write_new_folder(Path(dir), {path.name: path.read_text(encoding="utf-8") for path in sorted(sources)})
