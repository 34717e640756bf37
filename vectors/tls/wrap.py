#!/usr/bin/env python3
"""wrap.py IN.pcap OUT.pcapng: puts each TCP connection of a capture in TLS, with Python's ssl.

IN has Ethernet and IPv4, and no segment twice. OUT holds the secrets. Versions 1.2 and 1.3 take turns.
"""
import ssl
import struct
import subprocess
import sys
import tempfile
from pathlib import Path


def frames(file):
    at = 24
    while at < len(file):
        seconds, microseconds, size, _ = struct.unpack_from("<4I", file, at)
        yield seconds * 10**6 + microseconds, file[at + 16:at + 16 + size]
        at += 16 + size


def block(kind, body):
    body += bytes(-len(body) % 4)
    return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)


class Connection:
    def __init__(self, folder, client, server, version):
        contexts = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        contexts[0].load_verify_locations(folder / "cert.pem")
        contexts[0].maximum_version, contexts[0].keylog_filename = version, str(folder / "keys")
        contexts[1].load_cert_chain(folder / "cert.pem", folder / "key.pem")
        self.ends, self.next = [client, server], [1000, 5000]
        self.pipes = [(ssl.MemoryBIO(), ssl.MemoryBIO()) for _ in contexts]
        self.peers = [contexts[0].wrap_bio(*self.pipes[0], server_hostname="lab.example"), contexts[1].wrap_bio(*self.pipes[1], server_side=True)]

    def segment(self, side, flags, data=b""):
        (source, source_port), (destination, destination_port) = self.ends[side], self.ends[1 - side]
        tcp = source_port + destination_port + struct.pack(">IIBBHI", self.next[side], self.next[1 - side], 0x50, flags, 65535, 0)
        self.next[side] += len(data) + bool(flags & 3)
        return bytes(12) + b"\x08\x00" + struct.pack(">HHIHH", 0x4500, 40 + len(data), 0, 0x4006, 0) + source + destination + tcp + data

    def written(self, side):
        data = self.pipes[side][1].read()
        self.pipes[1 - side][0].write(data)
        return [self.segment(side, 0x10, data[at:at + 500]) for at in range(0, len(data), 500)]

    def handshake(self):
        packets = [self.segment(0, 0x02), self.segment(1, 0x12)]
        for side in (0, 1) * 3:
            try:
                self.peers[side].do_handshake()
            except ssl.SSLWantReadError:
                pass
            packets += self.written(side)
        return packets

    def send(self, sender, data, closes):
        side = self.ends.index(sender)
        for at in range(0, len(data), 700):
            self.peers[side].write(data[at:at + 700])
        return self.written(side) + [self.segment(side, 0x11) for _ in range(closes)]


def wrapped(folder, file):
    connections = {}
    for time, frame in frames(file):
        if frame[12:14] != b"\x08\x00" or frame[23] != 6:
            yield time, frame
            continue
        tcp = frame[34:14 + int.from_bytes(frame[16:18], "big")]
        ends = (frame[26:30], tcp[:2]), (frame[30:34], tcp[2:4])
        packets, key = [], frozenset(ends)
        if key not in connections or tcp[13] == 0x02:
            version = [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3][len(connections) % 2]
            connections[key] = Connection(folder, *ends, version)
            packets = connections[key].handshake()
        packets += connections[key].send(ends[0], tcp[4 * (tcp[12] >> 4):], tcp[13] & 1)
        yield from ((time, packet) for packet in packets)


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    certificate = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=lab.example -keyout key.pem -out cert.pem"
    subprocess.run(["openssl", *certificate.split()], cwd=folder, check=True, capture_output=True)
    (folder / "keys").touch()
    packets = [block(6, struct.pack("<5I", 0, time >> 32, time & 0xFFFFFFFF, len(frame), len(frame)) + frame)
               for time, frame in wrapped(folder, Path(sys.argv[1]).read_bytes())]
    keys = (folder / "keys").read_bytes()
head = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)) + block(1, struct.pack("<II", 1, 0))
Path(sys.argv[2]).write_bytes(head + block(10, struct.pack("<II", 0x544C534B, len(keys)) + keys) + b"".join(packets))
