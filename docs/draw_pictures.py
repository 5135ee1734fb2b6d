"""Redraw the pictures that the code on a Markdown page saves. `make pictures` runs this."""

import contextlib
import re
from pathlib import Path

PAGES = ["index.md", "learn/tutorial.md", "methods/combwm.md"]

for page in (Path(__file__).resolve().parent / name for name in PAGES):
    names: dict[str, object] = {}
    with contextlib.chdir(page.parent):
        for code in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
            exec(code, names)
