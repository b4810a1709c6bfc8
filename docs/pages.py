"""MkDocs hooks for the pages that are made at build time: the home page, the API reference and linked source files."""

import ast
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
STUBS = sorted(ROOT.glob("pvc_lightning/*/__init__.pyi"))
# A link from the manual to a file of the repository.
OUTSIDE = re.compile(r"\]\(\.\./([^)]+)\)")


def on_config(config):
    """Put a page for each subpackage in the navigation."""
    config.nav.append({"API reference": ["api/index.md", *(f"api/{stub.parent.name}.md" for stub in STUBS)]})


def on_files(files, config):
    """Add the pages."""
    pages = {
        "index.md": (ROOT / "README.md").read_text("utf-8").replace("](docs/", "]("),
        "api/index.md": reference("pvc_lightning", ["detect", "load_run", "InputError", "InputWarning"]),
    }
    for stub in STUBS:
        imports = [line for line in ast.parse(stub.read_bytes()).body if isinstance(line, ast.ImportFrom)]
        names = [alias.name for line in imports for alias in line.names]
        pages[f"api/{stub.parent.name}.md"] = reference(f"pvc_lightning.{stub.parent.name}", names)
    for page in files.documentation_pages():
        for name in OUTSIDE.findall(page.content_string):
            text = (ROOT / name).read_text("utf-8")
            pages[f"source/{name}.md"] = f"# `{name}`\n\n```{Path(name).suffix[1:]}\n{text}```\n"
    for path, content in pages.items():
        files.append(File.generated(config, path, content=content))


def on_page_markdown(markdown, **_):
    """Point the links to files of the repository at their pages."""
    return OUTSIDE.sub(r"](source/\1.md)", markdown)


def reference(package, names):
    """A page with the docstring of each of those names."""
    return "\n\n".join([f"# {package}", *(f"::: {package}.{name}" for name in names)])
