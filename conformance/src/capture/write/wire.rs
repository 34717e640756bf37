//! Ethernet, IP and UDP.

use std::io::{self, Write};
use std::net::{IpAddr, SocketAddr};

use etherparse::checksum::Sum16BitWords;
use etherparse::{IpFragOffset, IpNumber, Ipv4Header, Ipv6Header};

use super::Container;
use crate::Timestamp;
use crate::capture::link_type;

/// What fits in a packet of 1,500 octets behind any IP header, and is a multiple of eight.
pub(super) const LARGEST_PAYLOAD: usize = 1448;
const HOP_LIMIT: u8 = 64;

/// A sender and a receiver, of the same IP version.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Path {
    pub source: SocketAddr,
    pub destination: SocketAddr,
}

impl Path {
    pub fn reversed(self) -> Self {
        Self { source: self.destination, destination: self.source }
    }

    /// The two ports, with which every transport header starts.
    pub fn ports(&self) -> [u8; 4] {
        (u32::from(self.source.port()) << 16 | u32::from(self.destination.port())).to_be_bytes()
    }

    /// An arbitrary number that is the same on every machine, and never zero.
    pub fn number(&self) -> u32 {
        let ends = [self.source, self.destination].map(|end| octets(end.ip()));
        crc32c::crc32c_append(crc32c::crc32c(ends.as_flattened()), &self.ports()).max(1)
    }

    /// The checksum of a UDP datagram or a TCP segment.
    pub fn checksum(&self, protocol: IpNumber, header: &[u8], payload: &[u8]) -> [u8; 2] {
        let length = (header.len() + payload.len()) as u32;
        let sum = Sum16BitWords::new()
            .add_16bytes(octets(self.source.ip()))
            .add_16bytes(octets(self.destination.ip()))
            .add_2bytes([0, protocol.0])
            .add_4bytes(length.to_be_bytes());
        sum.add_slice(header).add_slice(payload).to_ones_complement_with_no_zero().to_ne_bytes()
    }
}

/// An address at the end of 16 octets.
pub(super) fn octets(ip: IpAddr) -> [u8; 16] {
    match ip {
        IpAddr::V4(ip) => ip.to_ipv6_compatible().octets(),
        IpAddr::V6(ip) => ip.octets(),
    }
}

pub(super) struct Wire<W: Write> {
    file: Container<W>,
    mirror: bool,
    /// The time of the frames that are written next.
    pub time: Timestamp,
    identification: u16,
    payload: Vec<u8>,
    frame: Vec<u8>,
}

impl<W: Write> Wire<W> {
    pub fn new(file: Container<W>, mirror: bool) -> Self {
        let (payload, frame) = Default::default();
        Self { file, mirror, time: Timestamp::ZERO, identification: 0, payload, frame }
    }

    pub fn udp(&mut self, path: Path, payload: &[u8]) -> io::Result<()> {
        let too_long = |_| io::Error::other("a message is too long for UDP");
        let length = u16::try_from(payload.len() + 28).map_err(too_long)? - 20;
        let mut header = [0; 8];
        header[..4].copy_from_slice(&path.ports());
        header[4..6].copy_from_slice(&length.to_be_bytes());
        let checksum = path.checksum(IpNumber::UDP, &header, payload);
        header[6..].copy_from_slice(&checksum);
        self.ip(path, IpNumber::UDP, &header, payload)
    }

    /// Writes one packet, in fragments if need be.
    pub fn ip(
        &mut self,
        path: Path,
        protocol: IpNumber,
        header: &[u8],
        body: &[u8],
    ) -> io::Result<()> {
        self.identification = self.identification.wrapping_add(1);
        let mut payload = std::mem::take(&mut self.payload);
        payload.clear();
        payload.extend_from_slice(header);
        payload.extend_from_slice(body);
        for (index, part) in payload.chunks(LARGEST_PAYLOAD).enumerate() {
            let offset = index * LARGEST_PAYLOAD;
            let more = offset + part.len() < payload.len();
            for hops in 0..=u8::from(self.mirror) {
                self.head(path, protocol, (offset, more), part.len(), HOP_LIMIT - hops)?;
                self.frame.extend_from_slice(part);
                self.file.frame(self.time, link_type::ETHERNET, &self.frame, self.frame.len())?;
            }
        }
        self.payload = payload;
        Ok(())
    }

    /// Starts a frame with its Ethernet and IP headers.
    fn head(
        &mut self,
        path: Path,
        protocol: IpNumber,
        (offset, more): (usize, bool),
        length: usize,
        hop_limit: u8,
    ) -> io::Result<()> {
        let frame = &mut self.frame;
        frame.clear();
        for end in [path.destination, path.source] {
            frame.extend_from_slice(&[2, 0]);
            frame.extend_from_slice(&octets(end.ip())[12..]);
        }
        let is_fragment = more || offset > 0;
        let position = offset as u16 | u16::from(more);
        let offset = IpFragOffset::try_new((offset / 8) as u16).map_err(io::Error::other)?;
        if let (IpAddr::V4(source), IpAddr::V4(destination)) =
            (path.source.ip(), path.destination.ip())
        {
            frame.extend_from_slice(&[0x08, 0x00]);
            let mut header = Ipv4Header::new(
                length as u16,
                hop_limit,
                protocol,
                source.octets(),
                destination.octets(),
            )
            .map_err(io::Error::other)?;
            (header.identification, header.dont_fragment) = (self.identification, false);
            (header.fragment_offset, header.more_fragments) = (offset, more);
            return header.write(frame);
        }
        frame.extend_from_slice(&[0x86, 0xdd]);

        let header = Ipv6Header {
            payload_length: length as u16 + if is_fragment { 8 } else { 0 },
            next_header: if is_fragment { IpNumber::IPV6_FRAGMENTATION_HEADER } else { protocol },
            hop_limit,
            source: octets(path.source.ip()),
            destination: octets(path.destination.ip()),
            ..Ipv6Header::default()
        };
        header.write(frame)?;
        // etherparse 0.19 puts the bits of a fragment header in the wrong places.
        if is_fragment {
            frame.extend(
                [
                    [protocol.0, 0],
                    position.to_be_bytes(),
                    [0; 2],
                    self.identification.to_be_bytes(),
                ]
                .as_flattened(),
            );
        }
        Ok(())
    }

    pub fn exported(&mut self, pdu: &[u8]) -> io::Result<()> {
        self.file.frame(self.time, link_type::EXPORTED_PDU, pdu, pdu.len())
    }

    pub fn finish(self) -> io::Result<W> {
        self.file.finish()
    }
}
