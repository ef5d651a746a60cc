"""usage: run.py [PATTERN...]

Runs each measure_* function of each rows_*.py here whose name has one of the patterns, prints its
rows, and writes them all to bench.json in the build folder. A missed target is reported; only a
run that went wrong fails.
"""

import importlib
import json
import sys
import tempfile
import traceback
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "e2e"))

from bench import Bench, percentile  # noqa: E402
from harness import BUILD, Processes  # noqa: E402


def measures(patterns):
    for path in sorted(HERE.glob("rows_*.py")):
        for name, function in vars(importlib.import_module(path.stem)).items():
            if name.startswith("measure_") and any(word in name for word in patterns or [""]):
                yield function


def number(value):
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def spread(values):
    return f"{number(percentile(values, 25))} to {number(percentile(values, 75))}"


def describe(row):
    text = f"{number(row.value)} {row.unit} (quartiles {spread(row.ours)})"
    if row.baseline:
        text += f", baseline {number(row.base)} ({spread(row.baseline)}), ratio {row.figure:.3f}"
    verdict = {True: "met", False: "MISSED", None: ""}[row.met]
    return f"{verdict:7}{row.name}\n       {text}" + (f"; {row.target}" if row.target else "")


def measure(function):
    with tempfile.TemporaryDirectory() as folder:
        processes = Processes(Path(folder))
        try:
            return list(function(Bench(processes)))
        finally:
            for process in reversed(processes.started):
                process.kill_group()


def main():
    report, failed = [], False
    for function in measures(sys.argv[1:]):
        try:
            rows = measure(function)
        except Exception:
            traceback.print_exc()
            failed = True
            continue
        for row in rows:
            print(describe(row), flush=True)
            report.append({"name": row.name, "ours": row.value, "baseline": row.base,
                           "unit": row.unit, "target": row.target, "met": row.met})
    (BUILD / "bench.json").write_text(json.dumps(report, indent=1) + "\n")
    return 1 if failed or not report else 0


if __name__ == "__main__":
    sys.exit(main())
