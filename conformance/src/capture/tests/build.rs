//! Packets and sample messages. Hosts are numbered, and host 1 is 192.0.2.1.

pub fn octets(text: &str) -> Vec<u8> {
    hex::decode(text.split_whitespace().collect::<String>()).unwrap()
}

/// `payload` behind a header in hex.
pub fn behind(header: &str, payload: &[u8]) -> Vec<u8> {
    [&octets(header), payload].concat()
}

pub fn sip(number: usize) -> Vec<u8> {
    let head = format!("INVITE urn:service:sos SIP/2.0\r\nCall-ID: {number}\r\nCSeq: 1 INVITE\r\n");
    format!("{head}Content-Length: 20\r\n\r\n<presence>{number:09}>").into()
}

pub fn diameter(number: u8) -> Vec<u8> {
    behind("01000020 c080000c 01000027 00000001 00000002 00000001 4000000c 303030", &[number])
}

/// A SUPL END.
pub fn ulp(number: u8) -> Vec<u8> {
    octets(&format!("0011 020000 800040 200000000000{number:02x} 0140"))
}

pub fn tcap(number: u8) -> Vec<u8> {
    behind("6210 4804 00000001 6c08 a106 020101 0201", &[number])
}

/// A DirectTransfer.
pub fn ranap(number: u8) -> Vec<u8> {
    behind("0014400a 000001 0010 40 03 0203", &[number])
}

/// An IPv4 packet, or a fragment of one if `position` has an offset or the more-fragments flag.
pub fn ipv4_with(hosts: [u8; 2], protocol: u8, id: u16, position: u16, payload: &[u8]) -> Vec<u8> {
    let (length, [from, to]) = (20 + payload.len(), hosts);
    let header = format!("4500 {length:04x} {id:04x} {position:04x} 40{protocol:02x} 0000");
    behind(&format!("{header} c00002{from:02x} c00002{to:02x}"), payload)
}

pub fn ipv4(hosts: [u8; 2], protocol: u8, payload: &[u8]) -> Vec<u8> {
    ipv4_with(hosts, protocol, 0, 0, payload)
}

pub fn ipv6(next: u8, payload: &[u8]) -> Vec<u8> {
    let header = format!(
        "60000000 {:04x} {next:02x}40 20010db8{:024x} 20010db8{:024x}",
        payload.len(),
        1,
        2
    );
    behind(&header, payload)
}

/// The fragments of a packet, each with `size` octets.
pub fn fragments(protocol: u8, id: u16, size: usize, payload: &[u8]) -> Vec<Vec<u8>> {
    let fragment = |(index, part): (usize, &[u8])| {
        let more = if (index + 1) * size < payload.len() { 0x2000 } else { 0 };
        ipv4_with([1, 2], protocol, id, more | (index * size / 8) as u16, part)
    };
    payload.chunks(size).enumerate().map(fragment).collect()
}

/// A UDP datagram between ports that mean nothing.
pub fn datagram(payload: &[u8]) -> Vec<u8> {
    behind(&format!("3039 303a {:04x} 0000", 8 + payload.len()), payload)
}

pub fn udp(payload: &[u8]) -> Vec<u8> {
    ipv4([1, 2], 17, &datagram(payload))
}

pub fn ethernet(packet: &[u8]) -> Vec<u8> {
    behind("020000000002 020000000001 0800", packet)
}

pub fn gtp_u(packet: &[u8]) -> Vec<u8> {
    behind(&format!("30ff {:04x} 00000001", packet.len()), packet)
}

pub fn rtp() -> Vec<u8> {
    behind("8008 0001 000000a0 12345678", &[0xd5; 160])
}

/// A TCP connection between hosts 1 (side 0) and 2, whose numbers are about to wrap.
#[derive(Clone)]
pub struct Tcp {
    pub next: [u32; 2],
    pub port: u16,
}

impl Tcp {
    pub const FIN: u8 = 0x11;

    pub fn new() -> Self {
        Self { next: [u32::MAX - 50, 7000], port: 40000 }
    }

    pub fn segment(&mut self, side: usize, flags: u8, payload: &[u8]) -> Vec<u8> {
        let (ports, sequence, acknowledged) =
            ([self.port, 4321], self.next[side], self.next[1 - side]);
        self.next[side] = sequence.wrapping_add(payload.len() as u32 + u32::from(flags & 3 != 0));
        let ports = format!("{:04x} {:04x}", ports[side], ports[1 - side]);
        let header =
            format!("{ports} {sequence:08x} {acknowledged:08x} 50{flags:02x} ffff 00000000");
        ipv4([1 + side as u8, 2 - side as u8], 6, &behind(&header, payload))
    }

    pub fn handshake(&mut self) -> Vec<Vec<u8>> {
        vec![self.segment(0, 0x02, &[]), self.segment(1, 0x12, &[]), self.send(0, &[])]
    }

    pub fn send(&mut self, side: usize, payload: &[u8]) -> Vec<u8> {
        self.segment(side, 0x10, payload)
    }

    pub fn split(&mut self, side: usize, size: usize, payload: &[u8]) -> Vec<Vec<u8>> {
        payload.chunks(size).map(|part| self.send(side, part)).collect()
    }
}

pub const WHOLE: u8 = 3;

pub fn chunk(tsn: u32, flags: u8, identifier: u32, payload: &[u8]) -> Vec<u8> {
    let header =
        format!("00{flags:02x} {:04x} {tsn:08x} 00010000 {identifier:08x}", 16 + payload.len());
    let mut chunk = behind(&header, payload);
    chunk.resize(chunk.len().next_multiple_of(4), 0);
    chunk
}

/// An SCTP packet. Its tag depends on whether the sender is an odd or an even host.
pub fn sctp(hosts: [u8; 2], chunks: &[u8]) -> Vec<u8> {
    ipv4(hosts, 132, &behind(&format!("1111 1111 a1b2c3{:02x} 00000000", hosts[0] % 2), chunks))
}
