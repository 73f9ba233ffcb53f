"""Rewrites the manual's table of settings from docs/case.schema.json."""

import json
import re
from typing import Any

from validation.runs import ROOT

MANUAL = ROOT / "docs/method.md"


def shown(value: Any) -> str:  # noqa: ANN401
    return f"`{value}`" if isinstance(value, str) else json.dumps(value).replace("e-0", "e-")


def row(name: str, setting: dict[str, Any]) -> str:
    bounds = f"{shown(setting['minimum'])} to {shown(setting['maximum'])}" if "minimum" in setting else ""
    cells = [f"`{name}`", *map(shown, setting["defaults"].values()), ", ".join(map(shown, setting.get("enum", [])))]
    return f"| {' | '.join(cells)}{bounds} | {setting['description']} |\n"


def current_manual() -> str:
    schema = json.loads((ROOT / "docs/case.schema.json").read_text())
    settings = schema["properties"]["scheme"]["anyOf"][1]["properties"]
    table = "| Setting | Default | Published | Range | Meaning |\n|---|---|---|---|---|\n"
    table += "".join(row(name, setting) for name, setting in settings.items() if name != "base")
    return re.sub(r"\| Setting \|.*?\n\n", lambda _: table + "\n", MANUAL.read_text(), count=1, flags=re.DOTALL)


if __name__ == "__main__":
    MANUAL.write_text(current_manual())
