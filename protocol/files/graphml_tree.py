"""GraphML as one graph's nodes and edges, each with its line. It expands no entity and fetches nothing."""

import codecs
import re
from dataclasses import dataclass, field
from xml.parsers import expat

from rolecall.protocol.errors import InputError
from rolecall.protocol.files.bounds import limit_points
from rolecall.protocol.files.names import quoted
from rolecall.protocol.files.text import Warn, decode
from rolecall.protocol.files.tree import MAX_DEPTH, too_deep

MAX_ELEMENTS = 1_000_000

_DECLARED = re.compile(rb"""<\?xml[^>]{0,80}encoding\s*=\s*["']([\w.:-]{1,40})""")
_NO_CODE_PAGE = re.compile("utf|ascii|.*escape|idna|punycode")
_REQUIRED = {"key": ("id",), "node": ("id",), "edge": ("source", "target"), "data": ("key",)}
_PARENTS = {"graph": "graphml", "node": "graph", "edge": "graph", "hyperedge": None}


@dataclass(slots=True)
class Element:
    """The graph, a node or an edge. `data` goes by each key's name in lower case, defaults included."""

    line: int
    attributes: dict[str, str]
    data: dict[str, str] = field(default_factory=dict)


@dataclass
class Graph:
    head: Element
    nodes: list[Element]
    edges: list[Element]


def parse(data: bytes, file: str, warn: Warn, wanted: frozenset[str]) -> Graph:
    """The file's graph, with the data of the `wanted` keys only."""
    text, builder = _text_of(data, file, warn), _Builder(wanted)
    try:
        builder.parser.Parse(text, True)
    except expat.ExpatError as error:
        problem = f"this is not valid XML at column {error.offset + 1}: {expat.ErrorString(error.code)}"
        mend = "Look for a tag that is not closed, or a bare & or <"
        raise InputError(problem, mend, file=file, line=error.lineno) from None
    except InputError as error:
        line = builder.parser.CurrentLineNumber
        raise InputError(error.problem, error.mend, file=file, line=line) from None
    if not builder.found["graph"]:
        raise InputError("the file holds no <graph>", "Put the nodes and edges in one", file=file)
    return Graph(builder.found["graph"][0], builder.found["node"], builder.found["edge"])


def _text_of(data: bytes, file: str, warn: Warn) -> str:
    """A declared code page is believed. A Unicode form is not: editors change it and leave its name."""
    if declared := _DECLARED.match(data):
        name = declared[1].decode()
        try:
            if not _NO_CODE_PAGE.match(codecs.lookup(name).name):
                data = data.decode(name).encode()
        except (LookupError, UnicodeError):
            problem = f"the file cannot be read in {quoted(name)}, the encoding that it declares"
            raise InputError(problem, "Save it in UTF-8, and declare that", file=file, line=1) from None
    # XML allows no space before its declaration. Moving it behind keeps the lines' numbers.
    return re.sub(r"\A(\s++)(<\?xml[^>]*+>)", r"\2\1", decode(data, file, warn))


class _Builder:
    def __init__(self, wanted: frozenset[str]) -> None:
        self.found: dict[str, list[Element]] = {"graph": [], "node": [], "edge": []}
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype
        self.parser.StartElementHandler = self._open
        self.parser.EndElementHandler = self._close
        self._wanted = wanted
        self._path: list[tuple[str, dict[str, str]]] = []
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {kind: {} for kind in self.found}
        self._text: list[str] = []
        self._count = 0
        self.parser.CharacterDataHandler = self._text.append

    def _refuse_doctype(self, *_: object) -> None:
        raise InputError("the file has a DOCTYPE, which GraphML does not need", "Remove it")

    def _open(self, name: str, attributes: dict[str, str]) -> None:
        tag, parent = name.rpartition(":")[2], self._path[-1][0] if self._path else None
        self._count += 1
        if self._count > MAX_ELEMENTS:
            raise InputError(f"the file has more elements than the limit of {MAX_ELEMENTS:,}")
        if len(self._path) >= MAX_DEPTH:
            raise too_deep(None)
        if parent is None and tag != "graphml":
            raise InputError(f"this is XML that begins with {quoted(name)}, and is not GraphML")
        self._text.clear()
        if parent in ("data", "default", "desc", "foreign"):
            self._path.append(("foreign", attributes))
            return
        if _PARENTS.get(tag, parent) != parent or (tag == "graph" and self.found["graph"]):
            raise InputError(f"a <{tag}> cannot stand here", "A network is one <graph> of nodes and edges")
        for attribute in _REQUIRED.get(tag, ()):
            if attribute not in attributes:
                raise InputError(f"the <{tag}> lacks the attribute {quoted(attribute)}", "Add it")
        if tag == "key":
            self._names[attributes["id"]] = attributes.get("attr.name", attributes["id"])
        elif tag in self.found:
            self.found[tag].append(Element(self.parser.CurrentLineNumber, attributes))
            limit_points(len(self.found["node"]) - 1)  # one may be the origin
        self._path.append((tag, attributes))

    def _close(self, _: str) -> None:
        tag, attributes = self._path.pop()
        parent, above = self._path[-1] if self._path else ("", {})
        if tag == "data" and parent in self.found and (key := self._key(attributes["key"])):
            data = self.found[parent][-1].data
            if key in data:
                raise InputError(f"the <{parent}> has {quoted(attributes['key'])} twice", "Keep one")
            data[key] = "".join(self._text).strip()
        elif tag == "default" and parent == "key" and (key := self._key(above["id"])):
            for kind, defaults in self._defaults.items():
                if above.get("for", "all") in (kind, "all"):
                    defaults[key] = "".join(self._text).strip()
        elif tag in self.found:
            element = self.found[tag][-1]
            element.data = self._defaults[tag] | element.data

    def _key(self, key_id: str) -> str | None:
        name = self._names.get(key_id, key_id).strip().casefold()
        return name if name in self._wanted else None
