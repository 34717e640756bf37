"""The limits of calls."""

from collections.abc import Callable, Iterator
from itertools import chain
from struct import pack_into, unpack_from

from case import INCONCLUSIVE, VECTORS, Case
from wire import CROWD, SCTP, SERVER, Connection, invite, pcap, sip, udp

CLOSED_EARLY = "it closed early, at 50000 calls or 2000000 messages in progress"
# Where it starts in a record of a pcap file of Ethernet.
IP_HEADER = 16 + 14


def open_calls(count: int) -> Iterator[bytes]:
    return pcap(udp(invite(caller), CROWD + caller) for caller in range(count))


def cut_invites(count: int) -> Iterator[bytes]:
    """Each is on a connection of its own, and its body never ends."""
    sdp = "Content-Type: application/sdp\r\n"
    cut = (invite(caller, more=sdp, body=b"v=0\r\n" * 40)[:-150] for caller in range(count))
    return pcap(Connection(CROWD + caller).segment(data) for caller, data in enumerate(cut))


def cut_heads(count: int) -> Iterator[bytes]:
    """The same, cut before they name their caller: each is a loss to all the others."""
    return pcap(Connection(CROWD + it).segment(invite(it)[:60]) for it in range(count))


def long_call(caller: int, count: int) -> Iterator[bytes]:
    ue = CROWD + caller
    yield udp(invite(caller), ue)
    contact = "Contact: <sip:psap.example>\r\n"
    yield udp(sip("SIP/2.0 200 OK", "INVITE", caller, more=contact), SERVER, ue)
    yield udp(sip("ACK sip:psap.example SIP/2.0", "ACK", caller), ue)
    for sequence in range(2, count // 2):
        yield udp(sip("INFO sip:psap.example SIP/2.0", "INFO", caller, sequence), ue)
        yield udp(sip("SIP/2.0 200 OK", "INFO", caller, sequence), SERVER, ue)
    yield udp(sip("BYE sip:psap.example SIP/2.0", "BYE", caller, count), ue)


def long_calls(calls: int) -> Callable[[int], Iterator[bytes]]:
    return lambda count: pcap(chain(*(long_call(it, count) for it in range(calls))), step=0)


def invites(count: int) -> Iterator[bytes]:
    return pcap((udp(invite(sequence=it + 1)) for it in range(count)), step=1000)


def flood(capture: str, mark: Callable[[bytes], bool]) -> Callable[[int], Iterator[bytes]]:
    """A capture of Ethernet, whose last marked frame comes again from so many hosts, 3 s apart."""

    def make(hosts: int) -> Iterator[bytes]:
        file = (VECTORS / "captures" / capture).read_bytes()
        records, at = [], 24
        while at < len(file):
            end = at + 16 + unpack_from("<I", file, at + 8)[0]
            records.append(file[at:end])
            at = end
        last = max(place for place, record in enumerate(records) if mark(record))
        copy = bytearray(records[last])
        seconds = unpack_from("<I", copy)[0]
        yield from [file[:24], *records[: last + 1]]
        for host in range(1, hosts):
            pack_into("<I", copy, 0, seconds + 3 * host)
            pack_into(">I", copy, IP_HEADER + 12, CROWD + host)
            if copy[IP_HEADER + 9] == SCTP:
                # With the same tag, it would be the same association on another path.
                pack_into(">I", copy, IP_HEADER + 24, host)
            yield bytes(copy)

    return make


def is_iam(record: bytes) -> bool:
    """Goes by M3UA's protocol data: its service indicator, and ISUP's message type."""
    data = record[IP_HEADER + 20 + 12 + 16 :].partition(b"\x02\x10")[2]
    return data[10:11] == b"\x05" and data[16:17] == b"\x01"


CASES = [
    Case(
        "calls-below",
        open_calls,
        48_000,
        INCONCLUSIVE,
        "48000 inconclusive",
        never="limit-reached",
        row="48,000 calls in progress, of one INVITE each",
    ),
    Case(
        "calls-beyond",
        open_calls,
        110_000,
        INCONCLUSIVE,
        CLOSED_EARLY,
        row="110,000, which is beyond the limit",
    ),
    Case(
        "cut-invites",
        cut_invites,
        60_000,
        INCONCLUSIVE,
        "60000 inconclusive",
        row="60,000 cut INVITEs, each on a TCP connection of its own",
    ),
    Case(
        "cut-heads",
        cut_heads,
        60_000,
        INCONCLUSIVE,
        "60000 inconclusive",
        row="The same, cut before they name their caller",
    ),
    Case(
        "messages-of-one-call",
        long_calls(1),
        520_000,
        INCONCLUSIVE,
        "20000 messages beyond the first 500000",
        row="One call of 520,000 messages at one time, which is beyond the limit",
    ),
    Case(
        "messages-of-all-calls",
        long_calls(5),
        410_000,
        INCONCLUSIVE,
        CLOSED_EARLY,
        row="Five of 410,000, which together are beyond the limit",
    ),
    Case(
        "invites", invites, 257, INCONCLUSIVE, "more than 256 INVITEs outside a dialog", within=256
    ),
    Case(
        "circuits",
        flood("pass-vcc-b.pcap", is_iam),
        70,
        INCONCLUSIVE,
        "more than 64 Setups and IAMs",
        within=60,
    ),
    Case(
        "pairing",
        flood("pass-polling.pcap", lambda record: b"ACK sip:" in record),
        1000,
        INCONCLUSIVE,
        "its messages are too many and too close together to pair",
        within=300,
    ),
]
