"""Says which events each Sigma rule matches under pySigma with its SQLite back end.

    reference.py RULES_FOLDER EVENTS.jsonl.gz MADE.jsonl

Most rules match nothing in a real log, so it also writes events to MADE.jsonl that have some of each
rule's own values. It prints one JSON object: for each rule's ID, the eventIDs that it matches in both.
"""

import gzip
import itertools
import json
import re
import sqlite3
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from sigma.backends.sqlite import sqliteBackend
from sigma.collection import SigmaCollection

Event = dict[str, Any]


def flatten(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, member in value.items():
            yield from flatten(member, f"{path}.{key}" if path else key)
    elif isinstance(value, (list, bool)):
        yield path.lower(), json.dumps(value)
    else:
        yield path.lower(), value


def fitting(selection: Any, choice: int) -> Event:
    """Gives values that meet a selection. Of a list, choice picks the item."""
    if isinstance(selection, list):
        return fitting(selection[choice % len(selection)], choice)
    values: Event = {}
    for key, value in selection.items():
        name, *modifiers = key.split("|")
        if isinstance(value, list):
            value = " ".join(value) if "all" in modifiers else value[choice % len(value)]
        if "fieldref" in modifiers:
            values[value] = value = "same"
        elif "re" in modifiers:
            value = value.replace(".+", "x")
        elif isinstance(value, str):
            value = value.replace("*", "x")
            value = value.upper() if choice % 2 else value
            value = "a" + value if {"contains", "endswith"} & set(modifiers) else value
            value = value + "z" if {"contains", "startswith"} & set(modifiers) else value
        values[name] = value
    return values


def made_for(rule: Event) -> Iterator[Event]:
    """Gives events for each set of a rule's selections."""
    selections = [value for name, value in rule["detection"].items() if name != "condition"]
    for size in range(1, len(selections) + 1):
        for chosen, choice in itertools.product(itertools.combinations(selections, size), range(4)):
            event: Event = {"eventVersion": "1.08", "awsRegion": "eu-west-1", "eventTime": "2026-01-01T00:00:00Z"}
            for selection in chosen:
                event |= fitting(selection, choice)
            yield event


def fields_of(value: Any) -> Iterator[str]:
    if isinstance(value, list):
        for item in value:
            yield from fields_of(item)
    elif isinstance(value, dict):
        for key, member in value.items():
            yield key.split("|")[0].lower()
            if key.endswith("|fieldref"):
                yield member.lower()


def main(folder: str, log: str, made_path: str) -> None:
    texts = [path.read_text() for path in sorted(Path(folder).glob("*.yml"))]
    rules = [yaml.safe_load(text) for text in texts]
    made = [event for rule in rules for event in made_for(rule)]
    for number, event in enumerate(made):
        event["eventID"] = f"made-{number}"
    Path(made_path).write_text("".join(json.dumps(event) + "\n" for event in made))
    with gzip.open(log, "rt") as lines:
        events = [json.loads(line) for line in lines] + made

    columns = sorted({"eventid", *(name for rule in rules for name in fields_of(list(rule["detection"].values())))})
    database = sqlite3.connect(":memory:")
    database.create_function("regexp", 2, lambda pattern, text: text is not None and bool(re.search(pattern, text)))
    # Sigma compares text in any letter case.
    database.execute("CREATE TABLE logs (%s)" % ", ".join(f"`{name}` TEXT COLLATE NOCASE" for name in columns))
    for event in events:
        flat = dict(flatten(event))
        database.execute("INSERT INTO logs VALUES (%s)" % ",".join("?" * len(columns)), [flat.get(c) for c in columns])

    matches = {}
    for rule, text in zip(rules, texts):
        (query,) = sqliteBackend().convert(SigmaCollection.from_yaml(text))
        rows = database.execute(query.replace("<TABLE_NAME>", "logs").replace("SELECT *", "SELECT eventid", 1))
        matches[rule["id"]] = sorted(row[0] for row in rows)
    json.dump(matches, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
