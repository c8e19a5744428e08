"""The digest under which a store keeps an instance's runs, which an earlier release may have chosen."""

import csv
import json
import logging
from dataclasses import replace
from pathlib import Path

from gsc_hpc.bench.job.spec import Instance
from gsc_hpc.bench.run.store import RunStore
from gsc_hpc.util.atomic import replace_files

LOG = logging.getLogger("gsc_hpc")
FILE = "digests.json"


class StoredDigests:
    """Earlier releases hashed measured km, so another processor cannot work out their digests.

    Their runs.csv names each instance beside its digest. Once the two are matched, FILE keeps the pair.
    """

    def __init__(self, out: Path, store: RunStore) -> None:
        self._out = out
        self._table = out / "runs.csv"
        self._stored_as: dict[str, str] = {}
        if (out / FILE).exists():
            self._stored_as = json.loads((out / FILE).read_bytes())
        self._rows: list[dict[str, str]] = []
        if self._table.exists():
            self._rows = list(csv.DictReader(self._table.read_text("utf-8-sig", "replace").splitlines()))
        self._known = {run.digest for run in store.all()} | {row.get("digest") for row in self._rows}

    def resolve(self, instance: Instance, is_generated: bool = False) -> Instance:
        """The name of a generated instance says all that it holds."""
        if instance.measured_digest in ("", instance.digest):
            return instance
        if instance.digest not in self._stored_as:
            self._stored_as[instance.digest] = self._earlier(instance, is_generated) or instance.digest
            replace_files(self._out, {FILE: json.dumps(self._stored_as, indent=1)})
        return replace(instance, digest=self._stored_as[instance.digest])

    def _earlier(self, instance: Instance, is_generated: bool) -> str | None:
        if instance.measured_digest in self._known:
            return instance.measured_digest
        named = {
            row.get("digest", "")
            for row in self._rows
            if row.get("instance") == instance.name and _limit_of(row) == instance.co2_limit
        }
        named -= {"", *self._stored_as.values()}
        if len(named) != 1 or not (is_generated or self._is_unedited(instance.path)):
            return None
        LOG.warning(
            "%s: its stored runs are matched by name, as an earlier release's hash depends on the processor.",
            instance.name,
        )
        return named.pop()

    def _is_unedited(self, path: Path) -> bool:
        """Since the runs were made. A file's ctime moves also when an older one is copied over it."""
        files = [path, *path.iterdir()] if path.is_dir() else [path]
        return max(file.stat().st_ctime for file in files) < self._table.stat().st_mtime


def _limit_of(row: dict[str, str]) -> float | None:
    return float(row["co2_limit"]) if row.get("co2_limit") else None
