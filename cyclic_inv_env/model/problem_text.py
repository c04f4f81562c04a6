"""A problem's keywords as JSON, or as TOML commented for a person to edit."""

import json
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from cyclic_inv_env.aliases import Options, Record
from cyclic_inv_env.model.description import KEYWORDS


def plain(value: object) -> Any:
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    return [plain(entry) for entry in value] if isinstance(value, tuple) else value


def to_json(keywords: Options) -> str:
    return json.dumps(keywords, indent=2) + "\n"


def from_json(text: str) -> Any:
    try:
        return json.loads(text.removeprefix("\ufeff"), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise ValueError(f"not valid JSON: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> Record:
    entries: Record = {}
    for key, value in pairs:
        if key in entries:
            raise ValueError(f"the key {key!r:.80} is given twice; keep one")
        entries[key] = value
    return entries


def to_toml(
    keywords: Options, heading: Sequence[str] = (), demand_notes: Sequence[str] = ()
) -> str:
    import tomlkit

    document: Any = tomlkit.document()
    for line in heading:
        # A line break in outside text would end the comment and start a setting.
        document.add(tomlkit.comment("".join(c if c.isprintable() else " " for c in line)))
    for key, value in keywords.items():
        try:
            document[key] = value
        except ValueError:
            raise ValueError(
                f"TOML cannot hold a None in {key}; save the problem as JSON"
            ) from None
        if key in KEYWORDS and KEYWORDS[key].form not in ("TERMS", "JSON", "FILE.py:CLASS"):
            document.item(key).comment(KEYWORDS[key].meaning)
    for period, note in enumerate(demand_notes):
        document["demand"][period].comment(note)
    return tomlkit.dumps(document)


def from_toml(text: str) -> Record:
    try:
        return tomllib.loads(text.removeprefix("\ufeff"))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"not valid TOML: {error}") from None
