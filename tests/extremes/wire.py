"""Capture files, packets and SIP messages. Checksums are 0, as on a host that offloads them."""

from collections.abc import Iterable, Iterator
from struct import pack

START = 1_767_261_600
RAW_IP = 101
TCP, UDP, SCTP = 6, 17, 132
CLIENT, SERVER = 0xC000_0201, 0xC000_0202
# The first of any number of further hosts.
CROWD = 0x0A00_0000

PCAP_HEADER = pack("<IHHIIII", 0xA1B2_C3D4, 2, 4, 0, 0, 1 << 18, RAW_IP)


def record_header(size: int, microseconds: int = 0) -> bytes:
    return pack("<IIII", START + microseconds // 10**6, microseconds % 10**6, size, size)


def pcap(packets: Iterable[bytes], step: int = 1) -> Iterator[bytes]:
    """The packets are `step` microseconds apart: by default so close that nothing expires."""
    yield PCAP_HEADER
    for place, packet in enumerate(packets):
        yield record_header(len(packet), place * step) + packet


def padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def block(kind: int, body: bytes) -> bytes:
    size = pack("<I", 12 + len(padded(body)))
    return pack("<I", kind) + size + padded(body) + size


SECTION = block(0x0A0D_0D0A, pack("<IHHq", 0x1A2B_3C4D, 1, 0, -1))
INTERFACE = block(1, pack("<HHI", RAW_IP, 0, 0))


def secrets_block(key_log: bytes) -> bytes:
    return block(10, pack("<II", 0x544C_534B, len(key_log)) + key_log)


def packet_block(packet: bytes, interface: int = 0, microseconds: int = 0) -> bytes:
    high, low = divmod(START * 10**6 + microseconds, 1 << 32)
    return block(6, pack("<IIIII", interface, high, low, len(packet), len(packet)) + packet)


def ip(
    protocol: int,
    payload: bytes,
    source: int = CLIENT,
    destination: int = SERVER,
    identification: int = 0,
    fragment: int = 0,
) -> bytes:
    size = 20 + len(payload)
    fields = (0x45, size, identification, fragment, 64, protocol, source, destination)
    return pack(">BxHHHBBxxII", *fields) + payload


def datagram(payload: bytes, port: int = 5060) -> bytes:
    return pack(">HHHH", port, port, 8 + len(payload), 0) + payload


def udp(payload: bytes, source: int = CLIENT, destination: int = SERVER) -> bytes:
    return ip(UDP, datagram(payload), source, destination)


class Connection:
    """A TCP connection from a client to SERVER."""

    def __init__(self, client: int = CLIENT, port: int = 5060) -> None:
        self.ends = [(client, 40_000), (SERVER, port)]
        self.next = [1, 1]

    def segment(self, data: bytes, side: int = 0, flags: int = 0x18) -> bytes:
        (source, from_port), (destination, to_port) = self.ends[side], self.ends[1 - side]
        numbers = (self.next[side], self.next[1 - side])
        header = pack(">HHIIBBHxxxx", from_port, to_port, *numbers, 0x50, flags, 0xFFFF)
        self.next[side] += len(data) + bool(flags & 2)
        return ip(TCP, header + data, source, destination)

    def open(self) -> list[bytes]:
        return [self.segment(b"", 0, 0x02), self.segment(b"", 1, 0x12)]

    def send(self, data: bytes, side: int = 0) -> Iterator[bytes]:
        for start in range(0, len(data), 1400):
            yield self.segment(data[start : start + 1400], side)


def sctp(
    data: bytes, number: int = 0, source: int = CLIENT, stream: int = 0, flags: int = 3
) -> bytes:
    """A DATA chunk of M3UA. The flags 2 and 1 mark a message's first and last part."""
    chunk = pack(">BBHIHHI", 0, flags, 16 + len(data), number, stream, 0, 3) + padded(data)
    return ip(SCTP, pack(">HHII", 2905, 2905, source, 0) + chunk, source)


def m3ua(sccp: bytes) -> bytes:
    data = padded(pack(">HHIIBBBB", 0x210, 16 + len(sccp), 1, 2, 3, 2, 0, 0) + sccp)
    return pack(">BBBBI", 1, 0, 1, 1, 8 + len(data)) + data


def sip(
    start: str, method: str, caller: int = 0, sequence: int = 1, more: str = "", body: bytes = b""
) -> bytes:
    """A message of the caller's only dialog."""
    tag = "" if start.startswith("INVITE") else ";tag=2"
    return (
        f"{start}\r\nVia: SIP/2.0/UDP ue.example;branch=z9hG4bK{caller}.{sequence}{method}\r\n"
        f"Max-Forwards: 70\r\nFrom: <tel:+9992{caller:08}>;tag=1\r\nTo: <urn:service:sos>{tag}\r\n"
        f"Call-ID: {caller}@ue\r\nCSeq: {sequence} {method}\r\n{more}"
        f"Content-Length: {len(body)}\r\n\r\n"
    ).encode() + body


def invite(caller: int = 0, sequence: int = 1, more: str = "", body: bytes = b"") -> bytes:
    more = f"Contact: <sip:{caller}@ue.example>\r\n{more}"
    return sip("INVITE urn:service:sos SIP/2.0", "INVITE", caller, sequence, more, body)


def repeated(piece: bytes, size: int) -> Iterator[bytes]:
    """So many octets of the piece over and over, a little at a time."""
    run = piece * (65_536 // len(piece) + 1)
    for start in range(0, size, len(run)):
        yield run[: size - start]
