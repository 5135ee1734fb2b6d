"""Run the named parts (by default those on speed), print their tables and keep them."""

import argparse
import importlib
import platform
import warnings
from importlib import metadata

from threadpoolctl import threadpool_limits

from benchmarks.common import OUTPUT
from combwm import CombWMWarning

SPEED = ("rounds", "kernels", "learners", "beliefs", "solvers", "building", "start", "commands")
PARTS = (
    *SPEED,
    "measures",
    "learning",
    "worlds",
    "random_worlds",
    "arm_worlds",
    "odd_worlds",
    "soundness",
    "streams",
    "ablations",
    "leaderboard",
    "adversarial",
    "exp3p",
    "games",
    "self_play",
    "cascades",
    "fronts",
    "best_action",
    "field",
    "guard",
    "bounds",
    "catalogue",
)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
parts = parser.parse_args().parts or SPEED
if unknown := set(parts) - set(PARTS):
    parser.error(f"unknown part {min(unknown)}; choose from {', '.join(PARTS)}")
OUTPUT.mkdir(parents=True, exist_ok=True)
warnings.simplefilter("ignore", CombWMWarning)
packages = ", ".join(f"{name} {metadata.version(name)}" for name in ("numba", "numpy"))
print(f"{platform.machine()}, Python {platform.python_version()}, {packages}")
for part in parts:
    module, sections = importlib.import_module(f"benchmarks.{part}"), []
    with threadpool_limits(1):
        for title, sheet in module.tables():
            print(f"\n{title}\n{sheet.text()}", flush=True)
            sections.append(f"## {title}\n\n{sheet.markdown()}")
    (OUTPUT / f"{part}.md").write_text("\n".join(sections))
print(f"\nThe tables and the plot are in {OUTPUT}")
