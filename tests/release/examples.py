"""Finds the Python examples of a manual, and runs them."""

import re
from pathlib import Path


def examples_in(root):
    """The `python` blocks of each page in a checkout: those that tests/test_docs.py runs."""
    pages = [root / "README.md", *sorted((root / "docs").glob("*.md"))]
    pattern = re.compile(r"^```python\n(.*?)^```", re.M | re.S)
    found = {page.name: pattern.findall(page.read_text("utf-8")) for page in pages}
    return {name: blocks for name, blocks in found.items() if blocks}


def still_to_run(blocks, standing):
    """A page's blocks up to the last that is not among `standing`. Each builds on those before."""
    gone = [i for i, code in enumerate(blocks) if code not in standing]
    return blocks[: gone[-1] + 1] if gone else []


def run_examples(page, blocks):
    """Run a page's blocks as one script, in the current folder."""
    namespace = {"__name__": "__main__"}
    for code in blocks:
        # A block that starts with a file name is that file.
        if saved := re.match(r"# (\w+\.py)\n", code):
            Path(saved[1]).write_text(code)
        exec(compile(code, page, "exec"), namespace)
