#!/usr/bin/env python3
"""Alarms when a counter in a process's state is lower than it has been before."""

import json
import os
import sys
from typing import Any

counter: str = json.loads(os.environ["STILLPOINT_SETTINGS"]).get("counter", "term")
highest: dict[str, int] = {}


def judge(snapshot: dict[str, Any]) -> dict[str, Any]:
    fallen: list[str] = []
    silent: list[str] = list(snapshot.get("missing", []))
    for process in snapshot["processes"]:
        name, state = process["name"], process.get("state")
        value = state.get(counter) if isinstance(state, dict) else None
        if not isinstance(value, int):
            silent.append(name)
        elif value < highest.get(name, value):
            fallen.append(f"{name} went from {highest[name]} to {value}")
        else:
            highest[name] = value
    if fallen:
        return {"verdict": "found", "summary": f"{counter} went back", "explanation": fallen}
    if silent:
        return {"verdict": "unknown", "reason": f"no {counter} from {', '.join(silent)}"}
    return {"verdict": "clear"}


for line in sys.stdin.buffer:
    document = json.loads(line)
    print(json.dumps({"epoch": document.get("epoch", 0), **judge(document)}), flush=True)
