//! Messages in, a capture out: the reader's inverse.

mod container;
mod exported;
mod http;
mod http2;
mod sctp;
mod ss7;
mod tcp;
mod wire;

use std::io::{self, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

pub(super) use container::Container;
pub(crate) use container::Format;
pub(super) use exported::exported_pdu;
use wire::{Path, Wire};

use crate::{Endpoint, Http, Message, Protocol, Timestamp};

/// How a [`Writer`] frames messages. By default it writes pcap, with SIP over UDP.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub(crate) format: Format,
    pub(crate) ipv6: bool,
    /// Sends SIP over TCP, in segments of at most this size.
    pub(crate) sip_segment: Option<usize>,
    /// Sends SCCP's data in segments of this size, or of the least that 16 segments allow.
    pub(crate) sccp_segment: Option<usize>,
    /// Writes each frame twice, as a mirror port does that sees it come in and go out.
    pub(crate) mirror: bool,
    pub(crate) exported: bool,
}

impl Options {
    /// Writes pcapng, whose times have nanoseconds.
    #[must_use]
    pub fn pcapng(self) -> Self {
        Self { format: Format::Pcapng, ..self }
    }

    /// Sends all over IPv6, with IPv4 addresses moved into 2001:db8::/96.
    #[must_use]
    pub fn ipv6(self) -> Self {
        Self { ipv6: true, ..self }
    }

    /// Sends SIP over TCP.
    #[must_use]
    pub fn sip_over_tcp(self) -> Self {
        Self { sip_segment: Some(usize::MAX), ..self }
    }

    /// Writes Wireshark's exported PDUs, the only form for LPP and NAS without a carrier.
    #[must_use]
    pub fn exported(self) -> Self {
        Self { exported: true, ..self }
    }
}

/// Writes messages into a capture, as a stream. Its memory follows the connections that are open.
///
/// A [`Message`] gives the time, the endpoints, the protocol and the bytes, which need not be
/// valid. Ports and point codes that it leaves out are chosen here. Its `connection` picks the SCCP
/// connection of RANAP, and the TCP connection of ULP, MLP and HELD; each id must name one
/// connection only. For a 5G service it pairs a request and its response, which are sent as HTTP/2.
///
/// ```
/// use std::{net::SocketAddr, time::Duration};
/// use sostrace::capture::{WriteOptions, Writer};
/// use sostrace::{Frame, Message, Protocol};
///
/// let [ue, proxy]: [SocketAddr; 2] = ["192.0.2.1:5060".parse()?, "192.0.2.2:5060".parse()?];
/// let invite = b"INVITE urn:service:sos SIP/2.0\r\n\r\n";
/// let mut writer = Writer::new(Vec::new(), WriteOptions::default());
/// writer.message(&Message::new(Frame::default(), Duration::ZERO, ue, proxy, Protocol::Sip, invite))?;
/// assert!(writer.finish()?.ends_with(invite));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Writer<W: Write> {
    wire: Wire<W>,
    options: Options,
    tcp: tcp::Connections,
    http2: http2::Connections,
    ss7: ss7::Links,
    sctp: sctp::Associations,
}

impl<W: Write> Writer<W> {
    /// Starts a capture in `output`, which it buffers.
    pub fn new(output: W, options: Options) -> Self {
        Self {
            wire: Wire::new(Container::new(output, options.format), options.mirror),
            options,
            tcp: tcp::Connections::default(),
            http2: http2::Connections::default(),
            ss7: ss7::Links::new(options.sccp_segment),
            sctp: sctp::Associations::default(),
        }
    }

    /// Writes the frames of one message, and opens its connection if it is the first.
    ///
    /// MLP and HELD without `http` are requests. A response closes its connection.
    pub fn message(&mut self, message: &Message) -> io::Result<()> {
        use Protocol::*;
        if message.bytes.is_empty() && !matches!(message.protocol, Mlp | Held | Lost | Sbi) {
            return Err(io::Error::other("only HTTP can carry an empty message"));
        }
        self.wire.time = message.time;
        if self.options.exported {
            return exported::write(&mut self.wire, message);
        }
        self.tcp.close_idle(&mut self.wire)?;
        let (wire, bytes) = (&mut self.wire, message.bytes);
        let path = |port| path(&message.source, &message.destination, port, self.options.ipv6);
        let mut over_sctp = |port, identifier| self.sctp.send(wire, path(port)?, identifier, bytes);
        match message.protocol {
            Diameter => over_sctp(3868, 46),
            Lcsap => over_sctp(9082, 29),
            S1ap => over_sctp(36412, 18),
            Ngap => over_sctp(38412, 60),
            Gtp => wire.udp(path(2123)?, bytes),
            Floor | Rtp => wire.udp(path(5004)?, bytes),
            Sip => match self.options.sip_segment {
                Some(size) => self.tcp.send(wire, path(5060)?, None, size, bytes),
                None => wire.udp(path(5060)?, bytes),
            },
            Ulp => self.tcp.send(wire, path(7275)?, message.connection, usize::MAX, bytes),
            Mlp | Held | Lost => {
                self.http(path(if message.protocol == Mlp { 9210 } else { 80 })?, message)
            }
            Sbi => self.http2.send(wire, &mut self.tcp, path(80)?, message),
            Map | Tcap | Ranap | Isup => self.ss7.send(wire, &mut self.sctp, path(2905)?, message),
            Lpp | NasEps | Nas5gs => {
                Err(io::Error::other("LPP and NAS need a carrier, or `WriteOptions::exported`"))
            }
        }
    }

    fn http(&mut self, path: Path, message: &Message) -> io::Result<()> {
        let bytes = http::with_head(message);
        self.tcp.send(&mut self.wire, path, message.connection, usize::MAX, &bytes)?;
        match (message.http, message.connection) {
            (Some(Http::Response(200..)), Some(connection)) => self.close(message.time, connection),
            _ => Ok(()),
        }
    }

    /// Releases an SCCP or TCP connection, if it is open.
    pub fn close(&mut self, time: Timestamp, connection: u64) -> io::Result<()> {
        self.wire.time = time;
        self.tcp.close(&mut self.wire, connection)?;
        self.ss7.release(&mut self.wire, &mut self.sctp, connection)
    }

    /// Writes packet number `sequence` of a G.711 stream, which holds 20 ms.
    pub(crate) fn rtp(
        &mut self,
        time: Timestamp,
        source: SocketAddr,
        destination: SocketAddr,
        sequence: u16,
    ) -> io::Result<()> {
        const SAMPLES: usize = 160;
        const A_LAW: u8 = 8;
        const SILENCE: u8 = 0xd5;
        if self.options.exported {
            return Ok(());
        }
        let path = path(&source.into(), &destination.into(), 0, self.options.ipv6)?;
        let mut packet = [SILENCE; 12 + SAMPLES];
        packet[..2].copy_from_slice(&[0x80, A_LAW]);
        packet[2..4].copy_from_slice(&sequence.to_be_bytes());
        packet[4..8].copy_from_slice(&(u32::from(sequence) * SAMPLES as u32).to_be_bytes());
        packet[8..12].copy_from_slice(&path.number().to_be_bytes());
        self.wire.time = time;
        self.wire.udp(path, &packet)
    }

    /// Flushes the capture. Connections that are open stay so, as when a tap is stopped.
    pub fn finish(self) -> io::Result<W> {
        self.wire.finish()
    }
}

/// An IPv4 address moved into 2001:db8::/96.
pub(crate) fn into_ipv6(ip: Ipv4Addr) -> Ipv6Addr {
    (0x2001_0db8 << 96 | u128::from(ip.to_bits())).into()
}

fn path(
    source: &Endpoint,
    destination: &Endpoint,
    usual_port: u16,
    ipv6: bool,
) -> io::Result<Path> {
    let (Some(from), Some(to)) = (source.ip, destination.ip) else {
        return Err(io::Error::other("a message needs IP addresses, or `WriteOptions::exported`"));
    };
    let ipv6 = ipv6 || from.is_ipv6() || to.is_ipv6();
    let socket = |ip: IpAddr, port: u16| {
        let ip = match ip {
            IpAddr::V4(ip) if ipv6 => into_ipv6(ip).into(),
            ip => ip,
        };
        SocketAddr::new(ip, if port == 0 { usual_port } else { port })
    };
    Ok(Path { source: socket(from, source.port), destination: socket(to, destination.port) })
}
