"""The limits of the codecs, through `decode` and `encode`."""

import gzip
from collections.abc import Callable, Iterable, Iterator
from struct import pack

from case import FAILED, INPUT, MIB, PASSED, REFUSED, Case
from wire import invite, repeated

NAS_PDU, BEARER, TAI = 26, 52, 67


def zeros(size: int) -> Iterator[bytes]:
    return repeated(b"\0", size)


def with_length(content: bytes) -> bytes:
    """An open type or an octet string in aligned PER, in fragments from 16K on (X.691, 11.9)."""
    parts = []
    while blocks := min(4, len(content) >> 14):
        parts.append(bytes([0xC0 | blocks]) + content[: blocks << 14])
        content = content[blocks << 14 :]
    length = bytes([len(content)]) if len(content) < 128 else pack(">H", 0x8000 | len(content))
    return b"".join(parts) + length + content


def field(identifier: int, value: bytes) -> bytes:
    return pack(">HB", identifier, 0x40) + with_length(value)


def uplink_nas_transport(only_field: bytes) -> list[bytes]:
    return [b"\x00\x0d\x40", with_length(b"\x00\x00\x01" + only_field)]


def in_tais(inner: bytes, depth: int) -> list[bytes]:
    """An S1AP message in which each TAI has the next as its extension."""
    for _ in range(depth):
        inner = field(TAI, b"\x40\x00\xf1\x10\x00\x01\x00\x00" + inner)
    return uplink_nas_transport(inner)


def nested_fields(depth: int) -> list[bytes]:
    return in_tais(field(NAS_PDU, with_length(b"\x07\x60\x01")), depth)


def nested_fragments(depth: int) -> list[bytes]:
    """The message, the field and its string are three."""
    return in_tais(field(NAS_PDU, with_length(bytes(20_000))), depth - 3)


def long_bit_string(bits: int) -> list[bytes]:
    """A bearer's transport layer address, beyond the 160 bits of its root."""
    if bits < 1 << 14:
        address = pack(">H", 0x8000 | bits) + bytes(-(-bits // 8))
    else:
        address = b"\xc1" + bytes(2048) + b"\0"
    return uplink_nas_transport(field(BEARER, b"\x05\x00\x09\x3c\x80" + address + bytes(4)))


def string_segments(depth: int) -> list[bytes]:
    """A TCAP Begin whose transaction id is a constructed string."""
    return [b"\x62\x80\x68\x80", b"\x24\x80" * (depth - 1), b"\x04\x01\xff", b"\0\0" * (depth + 1)]


def long_integer(size: int) -> list[bytes]:
    """It is the operation code of an Invoke."""
    invoke = bytes([0xA1, 5 + size, 2, 1, 1, 2, size, 1]) + bytes(size - 1)
    return [bytes([0x62, 5 + len(invoke), 0x48, 1, 1, 0x6C, len(invoke)]), invoke]


def long_tag(bits: int) -> list[bytes]:
    tag = b"\x9f" + b"\x81" * ((bits - 1) // 7) + b"\x01"
    return [bytes([0x62, len(tag) + 1]), tag, b"\0"]


def location_request(content: str, prolog: str = "") -> list[bytes]:
    request = f"<svc_init><eme_lir><msids><msid>1</msid></msids>{content}</eme_lir></svc_init>"
    return [(prolog + request).encode()]


def nested_elements(depth: int) -> list[bytes]:
    return location_request("<a>" * (depth - 2) + "</a>" * (depth - 2))


def nested_entities(depth: int) -> list[bytes]:
    """Each stands for ten of the one before."""
    entities = "".join(f'<!ENTITY e{it + 1} "{f"&e{it};" * 10}">' for it in range(depth))
    prolog = f'<!DOCTYPE svc_init [<!ENTITY e0 "5">{entities}]>'
    return location_request(f"<esrk>&e{depth};</esrk>", prolog)


def nested_parts(depth: int) -> list[bytes]:
    kind, body = "text/plain", "help"
    for level in range(depth):
        body = f"--{level}\r\nContent-Type: {kind}\r\n\r\n{body}\r\n--{level}--"
        kind = f"multipart/mixed;boundary={level}"
    return [invite(more=f"Content-Type: {kind}\r\n", body=body.encode())]


def packed_body(size: int) -> list[bytes]:
    more = "Content-Type: text/plain\r\nContent-Encoding: gzip\r\n"
    return [invite(more=more, body=gzip.compress(b"x" * size))]


def decode(
    name: str,
    kind: str,
    make: Callable[[int], Iterable[bytes]],
    limit: int,
    says: str,
    status: int = FAILED,
    options: tuple[str, ...] = (),
) -> Case:
    """One more than the limit gives the error, and the limit itself does not."""
    arguments = ("decode", "--as", kind, "--input", "raw", "--file", INPUT, *options)
    return Case(name, make, limit + 1, status, says, within=limit, arguments=arguments)


TOO_LONG = "expected a message of at most 16 MiB"
TOO_DEEP = "expected at most 64 levels of nesting"
# Each TAI is three levels.
MOST_TAIS = 19

CASES = [
    decode("per-size", "LPP-Message", zeros, 16 * MIB, TOO_LONG),
    decode("ber-size", "TCMessage", zeros, 16 * MIB, TOO_LONG),
    decode(
        "per-fragments", "S1AP-PDU", nested_fragments, 3, "at most 3 nested values of 16K or more"
    ),
    decode("per-length", "S1AP-PDU", long_bit_string, 16_383, "expected a length below 16K"),
    decode("tree-depth", "S1AP-PDU", nested_fields, MOST_TAIS, TOO_DEEP),
    decode(
        "jer-depth", "S1AP-PDU", nested_fields, MOST_TAIS, TOO_DEEP, options=("--format", "json")
    ),
    decode("ber-segments", "TCMessage", string_segments, 8, "at most 8 levels of string segments"),
    decode("ber-integer", "TCMessage", long_integer, 8, "expected an integer of at most 8 octets"),
    decode("ber-tag", "TCMessage", long_tag, 28, "expected a tag number of at most 28 bits"),
    decode("xml-depth", "mlp", nested_elements, 64, "elements nest more than 64 deep"),
    Case(
        "xml-entities",
        nested_entities,
        12,
        FAILED,
        "is not one of XML's own, and is never expanded",
        arguments=("decode", "--as", "mlp", "--file", INPUT),
    ),
    decode("sip-parts", "sip", nested_parts, 8, "multipart bodies nest more than 8 deep", PASSED),
    decode("sip-encoded-body", "sip", packed_body, MIB, "more than 1048576 octets", PASSED),
    Case(
        "decode-file",
        zeros,
        256 * MIB + 1,
        REFUSED,
        "longer than 256 MiB",
        arguments=("decode", "--as", "LPP-Message", "--file", INPUT),
    ),
    Case(
        "encode-line",
        zeros,
        256 * MIB + 1,
        REFUSED,
        "longer than 256 MiB",
        arguments=("encode", "--as", "LPP-Message"),
    ),
]
