"""Small JSON files that carry a format number, so that every later release can open them."""

from pathlib import Path
from typing import Any, TypeVar

import msgspec

from regrasp_edge.errors import InputError
from regrasp_edge.files import read_text, write_atomically
from regrasp_edge.schema import Settings, convert

FORMAT = 1


class Document(Settings, frozen=True, kw_only=True):
    format: int = FORMAT


class NewerFormatError(InputError):
    """A later release wrote this. Unlike a damaged file, it must not be written over."""


D = TypeVar("D", bound=Document)


def read_document(path: Path, kind: type[D]) -> D:
    return parse_document(read_text(path), kind, str(path))


def parse_document(text: str | bytes, kind: type[D], name: str) -> D:
    try:
        table = msgspec.json.decode(text, type=dict[str, Any])
    except (msgspec.MsgspecError, ValueError, RecursionError):
        raise InputError(f"{name} is damaged, or regrasp did not write it. Replace it.") from None
    if isinstance(number := table.get("format"), int) and number > FORMAT:
        raise NewerFormatError(f"{name} is from a later release of regrasp. Update regrasp here.")
    return convert(table, kind, name)


def write_document(path: Path, document: Document) -> None:
    write_atomically(path, readable_json(document))


def readable_json(value: object) -> bytes:
    return msgspec.json.format(msgspec.json.encode(value)) + b"\n"
