"""Ready networks to start from."""

import os
from pathlib import Path

from gsc_hpc.errors import InputError
from gsc_hpc.tables.write.csv_folder import WORKBOOK_SUFFIXES, write_new_folder

EXAMPLES = ("electronics", "tiny", "bicycles", "heat-pumps", "batteries")


def write_example(path: str | os.PathLike[str], name: str = "electronics") -> None:
    """Write an example as a new workbook if `path` ends in .xlsx, or else into a folder with no network."""
    if name not in EXAMPLES:
        raise InputError(f"Unknown example {name!r}. Choose from {', '.join(EXAMPLES)}.")
    package = Path(__file__).parents[2]
    # A wheel carries the instances inside the package; a checkout has them beside it.
    root = package if (package / "instances").is_dir() else package.parent
    sources = [file for file in (root / "instances" / name).iterdir() if file.suffix in (".csv", ".md")]
    files = {source.name: source.read_text(encoding="utf-8") for source in sorted(sources)}
    path = Path(path)
    if path.suffix.lower() == ".xlsx":
        from gsc_hpc.tables.write.workbook import write_new_workbook

        tables = {file.removesuffix(".csv"): text for file, text in files.items()}
        write_new_workbook(path, f"The {name} example: an invented network to start from", tables)
    elif path.suffix.lower() in WORKBOOK_SUFFIXES and not path.is_dir():
        raise InputError(f"{path}: a workbook is written as .xlsx. End the name with that.")
    else:
        write_new_folder(path, files)
