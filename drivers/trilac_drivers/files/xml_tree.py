"""XML as a tree whose elements know their line. Entities are refused, and nothing outside the file is ever read."""

import codecs
import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from trilac_drivers.files.text import read_text
from trilac_solver.errors import InputError

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


@dataclass(slots=True)
class Element:
    path: Path
    line: int
    tag: str  # without its namespace prefix
    attributes: dict[str, str]  # trimmed; an empty one is left out
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def error(self, text: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: <{self.tag}>: {text}")


def read_xml(path: Path) -> Element:
    text = _decoded(path)
    skipped = text[: len(text) - len(text.lstrip())].count("\n")  # XML allows nothing before its declaration
    parser = expat.ParserCreate()
    parser.buffer_text = True
    stack = [Element(path, 0, "", {})]

    def start(tag: str, attributes: dict[str, str]) -> None:
        filled = {key: " ".join(value.split()) for key, value in attributes.items() if value.strip()}
        element = Element(path, parser.CurrentLineNumber + skipped, tag.rpartition(":")[2], filled)
        stack[-1].children.append(element)
        stack.append(element)

    def characters(data: str) -> None:
        if stack[-1].text or not data.isspace():
            stack[-1].text += data

    def refuse(name: str, *_: object) -> None:
        raise InputError(
            f"{path}, line {parser.CurrentLineNumber + skipped}: entity {name!r} is not read; write it out"
        )

    parser.StartElementHandler, parser.CharacterDataHandler = start, characters
    parser.EndElementHandler = lambda _: stack.pop()
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{path}, line {error.lineno + skipped}: {cause}; correct the XML") from None
    return stack[0].children[0]


def _decoded(path: Path) -> str:
    """A declared code page is believed, unless the file has since been saved as UTF-8."""
    data = path.read_bytes() if path.is_file() else b""
    if declared := _DECLARED.match(data):
        try:
            data.decode()
        except UnicodeDecodeError:
            name = declared[1].decode().lower().replace("cp-", "cp")
            try:
                if not codecs.lookup(name).name.startswith("utf"):
                    return data.decode(name)
            except (LookupError, UnicodeDecodeError):
                raise InputError(f"{path}, line 1: it cannot be read as {name}; save it as UTF-8") from None
    return read_text(path)
