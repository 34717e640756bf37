"""TLS 1.2 sessions with the null cipher, whose records need nothing but HMAC."""

import hmac
from collections.abc import Iterable, Iterator
from struct import pack

from wire import INTERFACE, SECTION, Connection, invite, packet_block, secrets_block

CLIENT_RANDOM, SERVER_RANDOM, MASTER_SECRET = b"c" * 32, b"s" * 32, b"m" * 48
ECDHE_ECDSA_NULL_SHA = b"\xc0\x06"
VERSION = b"\x03\x03"
CHANGE_CIPHER, HANDSHAKE, DATA = 20, 22, 23
KEEP_ALIVE = b"\r\n\r\n"


def secret_line(random: bytes) -> bytes:
    return f"CLIENT_RANDOM {random.hex()} {MASTER_SECRET.hex()}\n".encode()


def record(kind: int, content: bytes) -> bytes:
    return bytes([kind]) + VERSION + pack(">H", len(content)) + content


def handshake(kind: int, body: bytes) -> bytes:
    return bytes([kind]) + len(body).to_bytes(3, "big") + body


def sealed(kind: int, number: int, content: bytes) -> bytes:
    """A record of the client, whose key is the start of the key block (RFC 5246, 6.3)."""
    seed = b"key expansion" + SERVER_RANDOM + CLIENT_RANDOM
    first = hmac.digest(MASTER_SECRET, seed, "sha256")
    key = hmac.digest(MASTER_SECRET, first + seed, "sha256")[:20]
    tag = hmac.digest(key, pack(">Q", number) + record(kind, content), "sha1")
    return record(kind, content + tag)


def opening(connection: Connection, hello_size: int = 0) -> Iterator[bytes]:
    """The handshake. Repeated cipher suites and padding bring the ClientHello to its size."""
    suites = ECDHE_ECDSA_NULL_SHA * (1 + hello_size // 4)
    hello = VERSION + CLIENT_RANDOM + b"\0" + pack(">H", len(suites)) + suites + b"\x01\0"
    padding = max(0, hello_size - len(hello) - 10)
    hello = handshake(1, hello + pack(">HHH", 4 + padding, 21, padding) + bytes(padding))
    yield from connection.open()
    for start in range(0, len(hello), 1 << 14):
        yield from connection.send(record(HANDSHAKE, hello[start : start + (1 << 14)]))
    answer = handshake(2, VERSION + SERVER_RANDOM + b"\0" + ECDHE_ECDSA_NULL_SHA + b"\0")
    yield connection.segment(record(HANDSHAKE, answer), side=1)
    finished = sealed(HANDSHAKE, 0, handshake(20, bytes(12)))
    yield connection.segment(record(CHANGE_CIPHER, b"\x01") + finished)


def with_key(packets: Iterable[bytes]) -> Iterator[bytes]:
    yield SECTION + INTERFACE + secrets_block(secret_line(CLIENT_RANDOM))
    for place, packet in enumerate(packets):
        yield packet_block(packet, microseconds=place)


def long_hello(size: int) -> Iterator[bytes]:
    connection = Connection(port=5061)
    return with_key([*opening(connection, size), connection.segment(sealed(DATA, 1, invite()))])


def missing_records(count: int) -> Iterator[bytes]:
    connection = Connection(port=5061)
    packets = list(opening(connection))
    for number in range(1, count + 1):
        connection.segment(sealed(DATA, number, KEEP_ALIVE))
    return with_key([*packets, connection.segment(sealed(DATA, count + 1, invite()))])


def damaged_records(count: int) -> Iterator[bytes]:
    connection = Connection(port=5061)
    packets = list(opening(connection))
    packets += [connection.segment(record(DATA, bytes(24))) for _ in range(count)]
    return with_key([*packets, connection.segment(sealed(DATA, count + 1, invite()))])


def secrets(count: int) -> Iterator[bytes]:
    return (secret_line(number.to_bytes(32, "big")) for number in range(count))
