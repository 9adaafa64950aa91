"""Compiles dashboard.yaml into dashboard.json. Needs Python 3.12 and kb-dashboard-core 0.4.1."""

import json
from pathlib import Path

from kb_dashboard_core.dashboard_compiler import load, render


def main() -> None:
    here = Path(__file__).parent
    (source,) = load(str(here / "dashboard.yaml"))
    compiled = json.loads(render(source).model_dump_json(by_alias=True))
    # The dashboard has no controls, and their empty group is all that an older Kibana would not know.
    del compiled["attributes"]["controlGroupInput"]
    kept = {key: compiled[key] for key in ("id", "attributes", "references")}
    (here / "dashboard.json").write_text(json.dumps(kept, indent=2) + "\n")


if __name__ == "__main__":
    main()
