"""Writes a network's files into a folder without harming what is there."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from gsc_hpc.errors import InputError
from gsc_hpc.tables.vocabulary.names import Vocabulary
from gsc_hpc.tables.vocabulary.schema import SCHEMAS
from gsc_hpc.util.folder_lock import hold_folder

WORKBOOK_SUFFIXES = (".xlsx", ".xls", ".xlsm", ".xlsb", ".ods")


def write_new_folder(folder: Path, files: Mapping[str, str]) -> None:
    """All the files are written, or none. A name may lead into a subfolder, as in `old/limits.csv`.

    Any table already there is refused, since even one that is not replaced would join the network.
    """
    if folder.suffix.lower() in WORKBOOK_SUFFIXES and not folder.is_dir():
        raise InputError(f"{folder}: this writes a folder of CSV tables. Leave {folder.suffix} off the name.")
    try:
        with hold_folder(folder):  # it removes a new folder that stays empty
            folder.mkdir(parents=True, exist_ok=True)
            _check_room(folder, {Path(name).parts[0] for name in files})
            _write_all(folder, files)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}.") from None


def _check_room(folder: Path, names: set[str]) -> None:
    tables = Vocabulary(SCHEMAS.values())
    in_the_way = sorted(
        path.name
        for path in folder.iterdir()
        if path.name in names or (path.suffix.lower() in (".csv", ".tsv") and tables.find_any(path.stem))
    )
    if in_the_way:
        raise InputError(f"{folder}: already holds {', '.join(in_the_way)}. Choose a new or empty folder.")


def _write_all(folder: Path, files: Mapping[str, str]) -> None:
    with ExitStack() as undo:
        for name, text in files.items():
            path = folder / name
            if not path.parent.exists():
                path.parent.mkdir()
                undo.callback(_try_to, path.parent.rmdir)
            with path.open("x", encoding="utf-8", newline="") as file:
                undo.callback(_try_to, path.unlink)
                file.write(text)
        undo.pop_all()


def _try_to(remove: Callable[[], None]) -> None:
    with suppress(OSError):
        remove()
