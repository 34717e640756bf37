#!/usr/bin/env python3
"""Writes sessions.jsonl: the same four messages over TLS, between OpenSSL's client and server.

A relay on loopback notes what each side sends. The keys are made for this run alone.
"""
import json
import select
import socket
import subprocess
import tempfile
import time
from pathlib import Path

TLS_1_2 = """ECDHE-ECDSA-AES128-GCM-SHA256 ECDHE-ECDSA-AES256-GCM-SHA384 ECDHE-ECDSA-CHACHA20-POLY1305
ECDHE-ECDSA-AES128-CCM ECDHE-ECDSA-AES256-CCM ECDHE-ECDSA-AES128-CCM8 ECDHE-ECDSA-AES256-CCM8
ECDHE-ECDSA-AES128-SHA ECDHE-ECDSA-AES256-SHA384 ECDHE-ECDSA-NULL-SHA PSK-AES128-CBC-SHA256""".split()
TLS_1_3 = """TLS_AES_128_GCM_SHA256 TLS_AES_256_GCM_SHA384 TLS_CHACHA20_POLY1305_SHA256
TLS_AES_128_CCM_SHA256 TLS_AES_128_CCM_8_SHA256""".split()


def sip(number):
    head = f"INVITE urn:service:sos SIP/2.0\r\nCall-ID: {number}\r\nCSeq: 1 INVITE\r\n"
    return f"{head}Content-Length: 20\r\n\r\n<presence>{number:09}>".encode()


def record(folder, name, both, client=(), server=(), command=None):
    """The client sends messages 1 to 3, with `command` after the first, and the server message 4."""
    keys = folder / f"{name}.keys"
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    relay = socket.create_server(("127.0.0.1", 0))

    def start(*arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return subprocess.Popen(["openssl", *arguments, *both], stdin=subprocess.PIPE, bufsize=0, cwd=folder, **quiet)

    peers = [
        start("s_client", "-connect", "127.0.0.1:%d" % relay.getsockname()[1], "-servername", "psap.example", "-keylogfile", keys, *client),
        start("s_server", "-accept", "%s:%d" % address, "-quiet", "-cert", "cert.pem", "-key", "key.pem", *server),
    ]
    time.sleep(1)
    ends, sent = [relay.accept()[0], socket.create_connection(address)], []

    def pass_on():
        while ready := select.select(ends, [], [], 0.4)[0]:
            side = ends.index(ready[0])
            if not (data := ends[side].recv(65536)):
                raise ConnectionError(f"{name}: side {side} has closed")
            ends[1 - side].sendall(data)
            sent.append([side, data.hex()])

    try:
        pass_on()
        for side, data in [(0, sip(1)), (0, command), (0, sip(2)), (0, sip(3)), (1, sip(4))]:
            if data:
                peers[side].stdin.write(data)
                pass_on()
    finally:
        for peer in peers:
            peer.terminate()
    return {"name": name, "keys": keys.read_text(), "sent": sent}


def sessions(folder):
    def old(suite):
        return ["-tls1_2", "-cipher", f"{suite}:@SECLEVEL=0"] + ["-psk", "0123456789abcdef"] * suite.startswith("PSK")

    for suite in TLS_1_2:
        yield record(folder, suite, old(suite))
    for suite in TLS_1_3:
        yield record(folder, suite, ["-tls1_3", "-ciphersuites", suite, "-cipher", "ALL:@SECLEVEL=0"])
    yield record(folder, "mac-then-encrypt", [*old("ECDHE-ECDSA-AES256-SHA"), "-no_etm"])
    yield record(folder, "renegotiation", old(TLS_1_2[0]), server=["-client_renegotiation"], command=b"R\n")
    yield record(folder, "key-update", ["-tls1_3"], command=b"K\n")
    yield record(folder, "hello-retry", ["-tls1_3"], client=["-groups", "X25519:P-256"], server=["-groups", "P-256"])
    yield record(folder, "padding", ["-tls1_3", "-record_padding", "64"])
    yield record(folder, "unread-tls-1.1", ["-tls1_1", "-cipher", "ECDHE-ECDSA-AES128-SHA:@SECLEVEL=0"])
    yield record(folder, "unread-aria", old("ECDHE-ECDSA-ARIA128-GCM-SHA256"))


with tempfile.TemporaryDirectory() as folder:
    certificate = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=psap.example -keyout key.pem -out cert.pem"
    subprocess.run(["openssl", *certificate.split()], cwd=folder, check=True, capture_output=True)
    lines = [json.dumps(session) + "\n" for session in sessions(Path(folder))]
Path(__file__).with_name("sessions.jsonl").write_text("".join(lines))
