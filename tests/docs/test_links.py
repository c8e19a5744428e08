"""The docs point only at what exists."""

import re
import tomllib
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [
    *(ROOT / name for name in ("README.md", "CONTRIBUTING.md")),
    *sorted(page for folder in ("docs", "instances", "gsc_hpc") for page in (ROOT / folder).rglob("*.md")),
]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def spans(page):
    return [span for block in blocks(page) for span in block.children or ()]


def links(page):
    return [
        urlsplit(target) for span in spans(page) if (target := span.attrGet("href") or span.attrGet("src"))
    ]


def anchors(page):
    """As GitHub makes them from headings."""
    tokens = blocks(page)
    titles = (tokens[n + 1].content for n, token in enumerate(tokens) if token.type == "heading_open")
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@every_page
def test_relative_links_and_anchors_resolve(page):
    for link in links(page):
        if not link.scheme:
            target = page.parent / unquote(link.path) if link.path else page
            assert target.exists(), link.geturl()
            assert not link.fragment or unquote(link.fragment) in anchors(target), link.geturl()


@every_page
def test_paths_of_code_exist(page):
    for span in spans(page):
        if span.type == "code_inline" and re.fullmatch(
            r"(\w+/)+([\w-]+\.(py|toml|sh|sbatch))?", span.content
        ):
            is_users = span.content.startswith(("results/", "benchmarks/", "points/", "runs/"))
            is_there = any((folder / span.content).exists() for folder in (ROOT, ROOT / "gsc_hpc"))
            assert is_there or (is_users and span.content.endswith("/")), span.content


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "README.md"
    listed = {index.parent / link.path for link in links(index)}
    assert listed == set(index.parent.rglob("*.md")) - {index}


def test_code_and_job_files_name_only_pages_that_exist():
    files = [*ROOT.glob("gsc_hpc/**/*.py"), *ROOT.glob("jobs/*.toml"), *ROOT.glob("slurm/*.s*")]
    missing = [
        f"{file.relative_to(ROOT)}: {page}"
        for file in files
        for page in re.findall(r"docs/[\w/-]+\.md", file.read_text(encoding="utf-8"))
        if not (ROOT / page).exists()
    ]
    assert not missing


def test_the_map_of_the_code_lists_the_layers_in_their_order():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    (layers,) = (each["layers"] for each in project["tool"]["importlinter"]["contracts"] if "layers" in each)
    packages = [name for layer in layers for name in layer.split(" | ") if (ROOT / "gsc_hpc" / name).is_dir()]
    page = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `(\w+)/` \|", page, re.MULTILINE) == packages
