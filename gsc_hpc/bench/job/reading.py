"""Reads a bench job, and reports all that is wrong with it at once."""

import re
from dataclasses import fields, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gsc_hpc.bench.job import keys
from gsc_hpc.bench.job.instance_files import find_instances
from gsc_hpc.bench.job.shapes import shape_problems
from gsc_hpc.bench.job.spec import BenchGroup, BenchJob, Generated, Instance, Method
from gsc_hpc.config.settings import Settings
from gsc_hpc.config.toml_rules import ANYTHING, checked, hint, load_toml
from gsc_hpc.errors import InputError
from gsc_hpc.results.files import check_destination
from gsc_hpc.tables.write.generator_options import PLAIN, GeneratorOptions

Table = dict[str, Any]

_SETTINGS = {setting.name: ANYTHING for setting in fields(Settings)}
_PLAIN = ("note", "target", "reference", "repeats", "swaps", "timeout")
_LANES = ("lanes", "workbook_lanes")


def read_job(
    path: Path,
    out: Path | None = None,
    only: list[str] | None = None,
    data: Path | None = None,
    flags: Table | None = None,
) -> BenchJob:
    """Flags win over the file. Groups outside `only` are checked too, but their files are not opened."""
    problems: list[str] = []
    document = checked(load_toml(path), keys.JOB, str(path), problems)
    places = {
        key: path.parent / Path(document[key]).expanduser() for key in ("out", "data") if key in document
    }
    tables = document.get("groups", {})
    if not tables:
        problems.append(f"{path}: a bench job needs a group, headed [groups.NAME].")
    else:
        unknown = [name for name in only or () if name not in tables]
        problems += [f"{path}: has no group {name}.{hint(name, list(tables))}" for name in unknown]
    given = {name: value for name, value in (flags or {}).items() if value is not None}
    shared = document.get("solve", {}) | {"slurm": document.get("slurm", {})}
    reader = _GroupReader(path, data or places.get("data"), shared, given, problems)
    groups = [reader.read(name, table, not only or name in only) for name, table in tables.items()]
    out = out or places.get("out", Path("results", path.stem))
    try:
        check_destination(out)
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return BenchJob(path.stem, out, [group for group in groups if group])


class _GroupReader:
    def __init__(
        self, path: Path, data: Path | None, shared: Table, flags: Table, problems: list[str]
    ) -> None:
        self._path, self._data, self._flags, self._problems = path, data, flags, problems
        self._shared = checked(shared, _SETTINGS, f"{path}: [solve]", problems)

    def read(self, name: str, written: Any, is_wanted: bool) -> BenchGroup | None:
        place, problems = f"{self._path}: group {name}", self._problems
        if not re.fullmatch(r"\w[\w.-]{0,99}", name):
            problems.append(f"{place}: the name goes into file names; use letters, digits, '.', '-' and '_'.")
        kind = written.get("kind", "compare") if isinstance(written, dict) else None
        if kind not in list(keys.GROUPS):
            problems.append(f"{place}: must be a table whose kind is one of {', '.join(keys.GROUPS)}.")
            return None
        table = checked(written, keys.GROUPS[str(kind)], place, problems)
        if kind != "startup" and not written.keys() & {"files", "public", "generated", *_LANES}:
            problems.append(f"{place}: names no instances.")
        listed = table.get("generated", [])
        generated = [
            source
            for each in (listed if isinstance(listed, list) else [listed])
            for source in self._generated(each, table.get("single_source", False), place)
        ]
        if kind in ("flow", "epochs") and not all(source.is_plain for source in generated):
            problems.append(
                f"{place}: a {kind} group takes no products, periods, scenarios or further rules."
            )
        if kind in ("flow", "epochs") and any(source.co2_fraction is not None for source in generated):
            problems.append(f"{place}: a {kind} group takes no co2_fraction.")
        methods = self._methods(str(kind), table, place)
        names = [method.name for method in methods]
        subject = table.get("subject", names[-1] if names else "")
        if names and subject not in names:
            problems.append(
                f"{place}: the subject {subject} is not one of its methods.{hint(subject, names)}"
            )
        if not is_wanted:
            return None
        if any(method.settings.solver == "scip" for method in methods) and not find_spec("pyscipopt"):
            problems.append(f"{place}: the solver scip is not installed. Run: pip install 'pyscipopt>=6'")
        plain = {key: table[key] for key in _PLAIN if key in table}
        plain |= {key: tuple(table[key]) for key in _LANES if key in table}
        seeds = tuple(table.get("seeds", ()))
        sources: tuple[Instance | Generated, ...] = (*self._files(table), *generated)
        beyond = next((source.name for source in sources if not source.is_plain), None)
        if beyond and any(method.settings.preset == "paper" for method in methods):
            lacking = "products, periods, scenarios and further rules"
            problems.append(f"{place}: the preset paper lacks {lacking}, some of which {beyond} uses.")
        return BenchGroup(name, str(kind), sources, tuple(methods), seeds=seeds, subject=subject, **plain)

    def _files(self, table: Table) -> list[Instance]:
        folder, data, problems = self._path.parent, self._data, self._problems
        best = [folder / table["best"]] if "best" in table else []
        find = partial(find_instances, table.get("format"), table.get("single_source", False), problems)
        found = find(folder, table.get("files", []), best)
        if "public" not in table:
            return found
        if data is None or not data.is_dir():
            where = f"not at {data}" if data else "not named"
            problems.append(
                f"{self._path}: the folder of public benchmarks is {where}. "
                "Give it with --data DIR, or choose groups that do not need it with --only."
            )
            return found
        best = best or [data / name for name in ("best.csv", "best-wider.csv") if (data / name).exists()]
        return found + find(data, table["public"], best)

    def _generated(self, written: Table, single_source: bool, place: str) -> list[Generated]:
        table = checked(written, keys.GENERATED, f"{place}, generated", self._problems)
        if "sizes" not in written:
            self._problems.append(f"{place}: generated needs sizes.")
        options = GeneratorOptions(**{key: table[key] for key in keys.GENERATOR_OPTIONS if key in table})
        options = options._replace(single_source=options.single_source or single_source)
        shape = table.get("shape")
        if shape and (options != PLAIN or "co2_fraction" in table):
            self._problems.append(f"{place}, generated: a shape takes only sizes and seeds.")
        for size in table.get("sizes", []):
            problems = shape_problems(shape, size) if shape else options.problems(size)
            self._problems += [f"{place}, generated: {problem}" for problem in problems]
        return [
            Generated(tuple(size), seed, table.get("co2_fraction"), options, shape)
            for size in table.get("sizes", [])
            for seed in table.get("seeds", [0])
        ]

    def _methods(self, kind: str, table: Table, place: str) -> list[Method]:
        shared = self._shared | checked(table.get("solve", {}), _SETTINGS, place, self._problems)
        if kind == "scaling":  # it starts its own workers, whichever the other groups use
            flags = {name: value for name, value in self._flags.items() if name != "scheduler"}
            return self._worker_counts(table, {"gap": 0} | shared | flags, place, "backend" in flags)
        if kind == "speedup":
            return self._worker_counts(
                table, {"gap": 0} | shared | self._flags, place, "backend" in self._flags
            )
        if kind == "simulation":
            return self._simulated_counts(table, shared, place)
        if kind == "epochs":
            counts = table.get("islands", [4, 64, 256])
            return [
                Method(f"{n} islands", self._settings(shared | {"backend": "dask", "islands": n}, place))
                for n in counts
            ]
        if kind == "flow":
            shared.setdefault("generations", 20)
        methods = []
        for name, own in (table.get("methods") or {"gsc": {}}).items():
            where = f"{place}, method {name}" if "methods" in table else place
            if not isinstance(own, dict):
                self._problems.append(f"{where}: must be a table of settings.")
                continue
            given = shared | checked(own, _SETTINGS, where, self._problems) | self._flags
            methods.append(Method(name, self._settings(given, where)))
        baselines = self._baselines(table["peers"], shared | self._flags, place) if "peers" in table else []
        for name in {baseline.name for baseline in baselines} & {method.name for method in methods}:
            self._problems.append(f"{place}: {name} names both a method and a peer.")
        return methods + baselines

    def _baselines(self, written: Table, shared: Table, place: str) -> list[Method]:
        place = f"{place}, peers"
        table = checked(written, keys.PEERS, place, self._problems)
        limit = table.get("time_limit", shared.get("time_limit"))
        if limit is None and "time_limit" not in written:
            self._problems.append(f"{place}: need a time_limit.")
        exact = self._settings(
            {"method": "exact", "time_limit": limit, "workers": shared.get("workers")}, place
        )
        return [
            Method(solver, replace(exact, solver=solver, formulation=formulation), is_baseline=True)
            for solver in table.get("solvers", ["highs", "cbc"])
            for formulation in ("weak", "strong")
        ]

    def _worker_counts(self, table: Table, given: Table, place: str, is_backend_forced: bool) -> list[Method]:
        settings = self._settings(given, place)
        if given.get("generations") in (None, 0, 1) or settings.time_limit or settings.scheduler:
            self._problems.append(
                f"{place}: equal work on workers of its own needs generations of 2 or more, "
                "no time_limit and no scheduler."
            )
            return []
        backends = [settings.backend] if is_backend_forced else table.get("backends", [settings.backend])
        return [
            Method(backend, replace(settings, backend=backend, workers=workers, master=master))
            for backend, master in ((name, settings.master if name == "spark" else None) for name in backends)
            for workers in sorted(table.get("workers", [1, 2]))
        ]

    def _simulated_counts(self, table: Table, given: Table, place: str) -> list[Method]:
        settings = self._settings(given, place)
        is_default = (
            settings.preset == "fast" and settings.method != "exact" and "branching" not in settings.without
        )
        if not (settings.time_limit and is_default):
            self._problems.append(f"{place}: a simulation needs the default search and a time_limit.")
            return []
        given = given | {"backend": "local", "scheduler": None, "master": None}
        # With generations, results are taken in the order that repeats, and the width must be given.
        sizes = ["workers"] if settings.generations is None or settings.width else ["workers", "width"]
        counts = sorted(table.get("workers", [4, 16, 64, 256]))
        return [Method(f"{n} cores", self._settings(given | dict.fromkeys(sizes, n), place)) for n in counts]

    def _settings(self, given: Table, place: str) -> Settings:
        try:
            return Settings.of(**given)
        except InputError as error:
            self._problems.extend(f"{place}: {problem}" for problem in error.problems)
            return Settings()
