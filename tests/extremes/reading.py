"""The limits of reading a capture."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from struct import pack

import tls
from case import INCONCLUSIVE, INPUT, MIB, PASSED, REFUSED, VECTORS, Case
from wire import (
    CROWD,
    INTERFACE,
    PCAP_HEADER,
    SECTION,
    UDP,
    Connection,
    datagram,
    invite,
    ip,
    m3ua,
    packet_block,
    pcap,
    record_header,
    repeated,
    sctp,
    secrets_block,
    udp,
)

NOT_WHOLE = "a message is not read whole: the limits are 1 MiB and 1024 fragments for one message"
WRONG_KEY = "with records that the logged key does not open"
THE_CALLER = "MSISDN 999200000000"
A_CAPTURE = str(VECTORS / "captures" / "pass-polling.pcap")
ZSTD = b"\x28\xb5\x2f\xfd"
MORE_FRAGMENTS = 0x2000


def large_frame(size: int) -> Iterator[bytes]:
    return pcap([udp(invite()), bytes(size)])


def interfaces(count: int) -> list[bytes]:
    return [SECTION, INTERFACE, packet_block(udp(invite())), INTERFACE * (count - 1)]


def taps(count: int) -> list[bytes]:
    packets = (packet_block(udp(invite(tap), CROWD + tap), tap, tap) for tap in range(count))
    return [SECTION, INTERFACE * count, *packets]


def zstd_block(content: bytes, repeats: int = 0, is_last: bool = False) -> bytes:
    """The octets as they are, or one octet so many times (RFC 8878, 3.1.1.2)."""
    header = (repeats or len(content)) << 3 | bool(repeats) << 1 | is_last
    return header.to_bytes(3, "little") + content


def zstd_window(exponent: int) -> list[bytes]:
    capture = b"".join(pcap([udp(invite())]))
    return [ZSTD, bytes([0, exponent - 10 << 3]), zstd_block(capture, is_last=True)]


def zstd_bomb(count: int) -> Iterator[bytes]:
    """An INVITE, and so many RTP packets of 64,000 octets."""
    yield ZSTD + bytes([0, 10 << 3]) + zstd_block(b"".join(pcap([udp(invite())])))
    packet = ip(UDP, datagram(b"\x80" + bytes(63_971), port=20_000))
    for place in range(count):
        yield zstd_block(record_header(len(packet), place) + packet[:40])
        yield zstd_block(b"\0", repeats=len(packet) - 40)
    yield zstd_block(b"", is_last=True)


def xz_dictionary(exponent: int) -> list[bytes]:
    """The block's header claims a dictionary that is larger than the encoder's."""
    file = lzma.compress(b"".join(pcap([udp(invite())])), preset=0)
    header = file[12:16] + bytes([2 * (exponent - 12)]) + file[17:20]
    return [file[:12], header, pack("<I", zlib.crc32(header)), file[24:]]


def embedded_secrets(count: int) -> Iterator[bytes]:
    yield SECTION + INTERFACE
    lines = tls.secrets(count)
    while some := b"".join(islice(lines, 10_000)):
        yield secrets_block(some)
    yield packet_block(udp(invite()))


def large_secrets_block(size: int) -> Iterator[bytes]:
    yield SECTION + INTERFACE + pack("<IIII", 10, size, 0x544C_534B, size - 20)
    yield from repeated(b"#" * 63 + b"\n", size - 20)
    yield pack("<I", size) + packet_block(udp(invite()))


def tunnels(depth: int) -> Iterator[bytes]:
    packet = udp(invite())
    for _ in range(depth):
        packet = ip(4, packet)
    return pcap([packet])


def long_message(size: int) -> Iterator[bytes]:
    more = "Content-Type: text/plain\r\n"
    body = size - len(invite(more=more, body=bytes(size))) + size
    return pcap(Connection().send(invite(more=more, body=b"x" * body)))


def endless_head(size: int) -> Iterator[bytes]:
    connection = Connection()
    head = chain([invite()[:-2]], repeated(b"Subject: help\r\n", size))
    return pcap(chain.from_iterable(map(connection.send, head)))


def fragment(data: bytes, offset: int, is_last: bool = False, source: int = CROWD) -> bytes:
    return ip(UDP, data, source, fragment=offset // 8 | (0 if is_last else MORE_FRAGMENTS))


def many_fragments(count: int) -> Iterator[bytes]:
    whole = datagram(invite().ljust(8 * count - 8))
    starts = range(0, len(whole), 8)
    return pcap(fragment(whole[at : at + 8], at, at == starts[-1]) for at in starts)


def first_fragments(size: int) -> Callable[[int], Iterator[bytes]]:
    start = datagram(b"OPTIONS sip:a SIP/2.0\r\n".ljust(60_000))[:size]
    return lambda count: pcap(fragment(start, 0, source=CROWD + it) for it in range(count))


def connections(count: int) -> Iterator[bytes]:
    return pcap(Connection(CROWD + it).open()[0] for it in range(count))


def connection_request(reference: int) -> bytes:
    return m3ua(b"\x01" + reference.to_bytes(3, "little") + b"\x02\x02\x00\x02\x42\x8e")


def associations(count: int) -> Iterator[bytes]:
    return pcap(sctp(connection_request(1), source=CROWD + it) for it in range(count))


def sccp_connections(count: int) -> Iterator[bytes]:
    return pcap(sctp(connection_request(it), it) for it in range(count))


def first_segments(count: int) -> Iterator[bytes]:
    """XUDT messages that each announce one more segment."""
    start = b"\x11\x81\x0f\x04\x06\x08\x0c\x02\x42\x91\x02\x42\x95\x04\x62\x40\x48\x04\x10\x04\xc1"
    return pcap(sctp(m3ua(start + it.to_bytes(3, "big") + b"\0"), it) for it in range(count))


MLP = b"<svc_init><eme_lir><msids><msid>999200000000</msid></msids></eme_lir></svc_init>"


def http_head(fields: int) -> bytes:
    return b"POST / HTTP/1.1\r\n%sContent-Length: %d\r\n\r\n" % (
        b"X: y\r\n" * (fields - 1),
        len(MLP),
    )


def http_requests(count: int) -> Iterator[bytes]:
    connection = Connection(port=9210)
    return pcap(connection.segment(http_head(1) + MLP) for _ in range(count))


def http_fields(count: int) -> Iterator[bytes]:
    connection = Connection(port=9210)
    return pcap([connection.segment(http_head(count)), connection.segment(MLP)])


PATH = b"/nlmf-loc/v1/determine-location"
DATA, HEADERS, SETTINGS = 0, 1, 4
END_STREAM, END_HEADERS = 1, 4
JSON = b'{"supi":"imsi-001010000000001","externalClientType":"EMERGENCY_SERVICES"}'


def frame(kind: int, flags: int, stream: int, payload: bytes) -> bytes:
    return len(payload).to_bytes(3, "big") + pack(">BBI", kind, flags, stream) + payload


def hpack_integer(value: int, bits: int, first: int = 0) -> bytes:
    most = (1 << bits) - 1
    if value < most:
        return bytes([first | value])
    octets, value = [first | most], value - most
    while value >= 128:
        octets.append(value & 127 | 128)
        value >>= 7
    return bytes([*octets, value])


def post(path: bytes) -> bytes:
    """A header block that adds its path to the table."""
    return b"\x83\x86\x44" + hpack_integer(len(path), 7) + path


def request(stream: int, headers: bytes) -> bytes:
    return frame(HEADERS, END_HEADERS, stream, headers) + frame(DATA, END_STREAM, stream, JSON)


def http2(frames: Iterable[bytes]) -> Iterator[bytes]:
    connection = Connection(port=8080)
    preface = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(SETTINGS, 0, 0, b"")
    sent = chain.from_iterable(map(connection.send, chain([preface], frames)))
    return pcap(chain(connection.open(), sent))


def http2_streams(count: int) -> Iterator[bytes]:
    return http2(request(2 * it + 1, post(PATH)) for it in range(count))


def http2_frames(count: int) -> Iterator[bytes]:
    start = frame(HEADERS, END_HEADERS, 1, post(PATH)) + frame(DATA, 0, 1, JSON)
    return http2(
        [start, *[frame(DATA, 0, 1, b" ")] * (count - 2), frame(DATA, END_STREAM, 1, b" ")]
    )


def hpack_entries(count: int) -> Iterator[bytes]:
    """The second request names the first one's path, from behind so many other entries."""
    first = hpack_integer(MIB, 5, 0x20) + post(PATH) + b"\x40\x01x\x00" * count
    return http2([request(1, first), request(3, b"\x83\x86" + hpack_integer(62 + count, 7, 0x80))])


def http2_path(size: int) -> Iterator[bytes]:
    return http2([request(1, post(PATH)), request(3, post((PATH + b"?").ljust(size, b"x")))])


def late_log(size: int) -> Iterator[bytes]:
    yield from repeated(b"nothing to see here".ljust(63) + b"\n", size)
    yield (VECTORS / "inputs" / "sos-proxies.ngrep.txt").read_bytes()


def wide_log(size: int) -> Iterator[bytes]:
    yield (VECTORS / "inputs" / "sos-proxies.ngrep.txt").read_text().encode("utf-16")
    yield from repeated((" " * 63 + "\n").encode("utf-16-le"), size)


def archive(count: int) -> list[bytes]:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as members:
        for number in range(count):
            members.writestr(f"{number}.pcap", PCAP_HEADER)
    return [file.getvalue()]


def comments(size: int) -> Iterator[bytes]:
    return repeated(b"#" * 63 + b"\n", size)


def table(name: str, make: Callable[[int], Iterable[bytes]], what: str, row: str) -> Case:
    says = f"more than the limit of 50000 {what} at once; the idlest are forgotten"
    return Case(name, make, 120_000, INCONCLUSIVE, says, within=50_000, row=f"120,000 {row}")


def warns(name: str, make: Callable[[int], Iterable[bytes]], limit: int, says: str) -> Case:
    """One more than the limit gives the warning, and the limit itself does not."""
    return Case(name, make, limit + 1, INCONCLUSIVE, says, within=limit)


LIST = ("list", INPUT)
WITH_KEY_LOG = ("check", "--keylog", INPUT, A_CAPTURE)

CASES = [
    table("tcp-connections", connections, "TCP connections", "TCP connections"),
    table("sctp-associations", associations, "SCTP associations", "SCTP associations"),
    table("sccp-connections", sccp_connections, "SCCP connection ends", "SCCP connections"),
    table(
        "sccp-segments", first_segments, "fragmented messages", "SCCP messages that lack a segment"
    ),
    table(
        "ip-packets", first_fragments(32), "fragmented packets", "IP packets that lack fragments"
    ),
    Case(
        "endless-head",
        endless_head,
        48_000_000,
        INCONCLUSIVE,
        NOT_WHOLE,
        row="A SIP head of 48 MB that never ends",
    ),
    Case(
        "zstd-bomb",
        zstd_bomb,
        16_000,
        INCONCLUSIVE,
        "16001 frames",
        row="A zstd file of 1 MB that holds 1 GB of RTP",
    ),
    warns("frame-size", large_frame, 4 * MIB, "octets, and the limit is 4194304"),
    warns("interfaces", interfaces, 4096, "a section has more than the limit of 4096 interfaces"),
    warns("taps", taps, 256, "more than the limit of 256 taps; the rest are not corrected"),
    Case("zstd-window", zstd_window, 27, REFUSED, "128 MiB, and the limit is 100 MiB", within=26),
    Case("xz-dictionary", xz_dictionary, 27, REFUSED, "beyond the limit of 100 MiB", within=26),
    Case("tls-secrets", embedded_secrets, 1_000_001, INCONCLUSIVE, "some TLS secrets are not read"),
    Case(
        "tls-block", large_secrets_block, 257 * MIB, INCONCLUSIVE, "some TLS secrets are not read"
    ),
    warns("tls-missing-records", tls.missing_records, 256, WRONG_KEY),
    Case("tls-damaged-records", tls.damaged_records, 32, INCONCLUSIVE, WRONG_KEY, THE_CALLER, 31),
    warns("tls-hello", tls.long_hello, 64 << 10, "the handshake is not in the capture"),
    warns("tunnels", tunnels, 8, "tunnels nest deeper than the limit of 8"),
    warns("message-size", long_message, MIB, NOT_WHOLE),
    warns("ip-fragments", many_fragments, 1024, NOT_WHOLE),
    Case(
        "unfinished",
        first_fragments(56_000),
        400,
        INCONCLUSIVE,
        "unfinished messages passed the limit of 16 MiB, and were given up",
        within=290,
    ),
    warns("http-requests", http_requests, 256, "more than the limit of 256 open requests"),
    warns("http-fields", http_fields, 128, "the HTTP head has more than 128 fields"),
    warns("http2-streams", http2_streams, 4096, "more than the limit of 4096 open streams"),
    warns("http2-frames", http2_frames, 1024, "a message is not read whole"),
    Case("http2-table", hpack_entries, 520, PASSED, "(path unknown)", within=500, arguments=LIST),
    Case("http2-path", http2_path, 4097, PASSED, "(path unknown)", within=4096, arguments=LIST),
    Case("log-preamble", late_log, 65 * MIB, REFUSED, "it seems to be text", within=63 * MIB),
    Case("log-utf-16", wide_log, 256 * MIB, REFUSED, "UTF-16", within=MIB),
    Case("archive", archive, 100_001, REFUSED, "more than the limit of 100000 captures"),
    Case("key-log-size", comments, 256 * MIB + 1, REFUSED, "256 MiB", arguments=WITH_KEY_LOG),
    Case("key-log-secrets", tls.secrets, 1_000_001, REFUSED, "1000000", arguments=WITH_KEY_LOG),
    Case(
        "profile",
        comments,
        4 * MIB + 1,
        REFUSED,
        "larger than 4 MiB",
        within=4 * MIB,
        arguments=("check", "--profile", INPUT, A_CAPTURE),
    ),
    Case(
        "route",
        comments,
        256 * MIB + 1,
        REFUSED,
        "larger than 256 MiB",
        arguments=("track", "--route", INPUT, A_CAPTURE),
    ),
]
