"""How CIM and IIDM documents begin. It is apart from their readers, which are slow to import."""


def head_of(data: bytes) -> bytes:
    """The start of a document, where its namespaces are, as ASCII even if it is UTF-16."""
    return data[:20_000].replace(b"\0", b"")


def is_json(head: bytes) -> bool:
    """Whether a document begins as a JSON object."""
    return head.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{")


def is_cim(data: bytes) -> bool:
    """Whether a file begins as a CIM profile."""
    head = head_of(data)
    return b":RDF" in head and (b"iec.ch/TC57" in head or b"ucaiug" in head)


def is_xiidm(data: bytes) -> bool:
    """Whether a file begins as XIIDM or JIIDM."""
    head = head_of(data)
    return b"/schema/iidm/" in head or (is_json(head) and b'"caseDate"' in head)
