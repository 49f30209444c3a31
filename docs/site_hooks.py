"""What the site adds to the Markdown pages: the API's docstrings, and the example scripts.

The pages themselves hold no MkDocs syntax, so that they also read well in the repository.
"""

import inspect
import json
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from public_api import API_PAGE, MODULE_HEADING, public_names
from pydantic import BaseModel

EXAMPLES = Path(__file__).parents[1] / "examples"
#: The methods that are shown with their class.
METHODS = {
    "DisasterEnv": ["reset", "step", "apply", "fork", "imagine", "action_masks", "seen_errors"],
    "Hazard": ["sample", "imagine", "respond"],
    "Model": ["variables", "require", "minimise", "solve", "to_pyomo"],
    "Runner": ["map"],
}


def _api_entry(name: str, thing: Any) -> str:
    """The mkdocstrings block of one public name.

    It points to where the object is defined. The public path can be ambiguous, since
    `iesenv_baselines.hindsight` is both a function and a package.
    """
    methods = METHODS.get(name, False)
    options = {"members": methods, "inherited_members": methods}
    entry = f"::: {thing.__module__}.{name}\n    options: {json.dumps(options)}\n"
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        fields = ", ".join(f"`{field}`" for field in thing.model_fields)
        entry += f"\nFields: {fields}.\n"
    return entry


def _with_docstrings(markdown: str) -> str:
    """The API page, with each module's public names at the end of its section."""
    names = list(public_names())
    sections = []
    for section in re.split(r"^(?=## )", markdown, flags=re.MULTILINE):
        sections.append(section)
        heading = MODULE_HEADING.match(section)
        if heading:
            sections += [
                _api_entry(name, thing) for home, name, thing in names if home == heading[1]
            ]
    return "\n".join(sections)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Give each script in examples/ a page, as the site cannot link into the repository."""
    for script in sorted(EXAMPLES.glob("*.py")):
        content = f"# `examples/{script.name}`\n\n```python\n{script.read_text('utf-8')}```\n"
        files.append(File.generated(config, f"examples/{script.stem}.md", content=content))
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Fill the API page, and turn links to example scripts into links to their pages."""
    if page.file.src_uri == API_PAGE:
        return _with_docstrings(markdown)
    return re.sub(r"\.\./examples/(\w+)\.py\)", r"examples/\1.md)", markdown)
