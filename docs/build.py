"""Builds the site into build/site, with warnings as errors: python docs/build.py

The pages are plain Markdown, which a git host shows as it is. This script copies them to
build/pages, adds the notebooks, the generated reference and the sidebar, and runs Sphinx there.
Any arguments go to Sphinx.
"""

import re
import shutil
import sys
from pathlib import Path

import generated
from sphinx.cmd.build import build_main

DOCS = Path(__file__).parent
ROOT = DOCS.parent
PAGES, SITE = ROOT / "build/pages", ROOT / "build/site"
RUN_THE_CODE = "---\nfile_format: mystnb\nkernelspec: {name: python3}\n---\n"


def sidebar(index, more_reference):
    """Each section of the first page becomes a part of the sidebar, with its list of pages."""
    parts = []
    for section in re.split(r"^## ", index, flags=re.MULTILINE)[1:]:
        title = section.splitlines()[0]
        names = re.findall(r"^- \[.*?\]\((.*?)\)", section, flags=re.MULTILINE)
        if title == "Reference":
            names = more_reference + names
        if names:
            parts.append(generated.toctree(names, title))
    return "\n\n".join(parts)


def gather():
    written = {}
    for page in DOCS.rglob("*.md"):
        path = page.relative_to(DOCS)
        up = "../" * len(path.parent.parts)  # what lies beside docs/ lies inside the site
        written[str(path)] = page.read_text(encoding="utf-8").replace(f"]({up}../", f"]({up}")
    for page in (ROOT / "benchmarks").glob("*.md"):
        written[f"benchmarks/{page.name}"] = "---\norphan: true\n---\n" + page.read_text("utf-8")

    reference = generated.commands() | generated.api() | generated.catalogue()
    index = written.pop("README.md")
    contents = [name for name in reference if name.endswith("index.md")]
    written["index.md"] = f"{index}\n{sidebar(index, contents)}\n"
    gallery = written["gallery.md"].replace("```python", "```{code-cell} python")
    written["gallery.md"] = RUN_THE_CODE + gallery

    shutil.copytree(DOCS / "pictures", PAGES / "pictures")
    shutil.copytree(ROOT / "notebooks", PAGES / "notebooks", ignore=shutil.ignore_patterns(".*"))
    for name, text in (written | reference).items():
        (PAGES / name).parent.mkdir(parents=True, exist_ok=True)
        (PAGES / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for folder in (PAGES, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    gather()
    options = ["--quiet", "--fail-on-warning", "--conf-dir", str(DOCS)]
    status = build_main([*options, *sys.argv[1:], str(PAGES), str(SITE)])
    print("The site has errors." if status else f"Open {SITE / 'index.html'}")
    sys.exit(status)
