//! TCAP, RANAP and ISUP over M3UA.

use std::io::{self, Write};

use foldhash::HashMap;
use sostrace_codec::carrier::Bcd;
use sostrace_codec::ss7::mtp3::{Service, Transfer};
use sostrace_codec::ss7::sccp::{self, Address, MessageType, Segmentation};
use sostrace_codec::ss7::{Variant, m3ua};

use super::sctp::Associations;
use super::wire::{Path, Wire, octets};
use crate::{Endpoint, Message, Protocol};

const M3UA: u32 = 3;
const GMLC: u8 = 145;
const RANAP: u8 = 142;
/// What fits in an XUDT beside two global titles.
const LARGEST_SEGMENT: usize = 200;
const MOST_SEGMENTS: usize = 16;
const LARGEST_IN_REQUEST: usize = 128;
const LARGEST_MESSAGE: usize = 512;

/// The way from one signalling point to another.
#[derive(Clone, Copy, PartialEq)]
struct Hop {
    path: Path,
    point_codes: [u32; 2],
}

impl Hop {
    fn of(path: Path, message: &Message) -> Self {
        let code = |endpoint: &Endpoint| {
            let [.., high, low] = endpoint.ip.map(octets).unwrap_or_default();
            endpoint.point_code.unwrap_or((u16::from_be_bytes([high, low]) & 0x3fff).into())
        };
        Self { path, point_codes: [code(&message.source), code(&message.destination)] }
    }

    fn reversed(self) -> Self {
        Self { path: self.path.reversed(), point_codes: [self.point_codes[1], self.point_codes[0]] }
    }
}

/// The layers below SCCP, for the time of one message.
struct Below<'a, W: Write> {
    wire: &'a mut Wire<W>,
    sctp: &'a mut Associations,
}

impl<W: Write> Below<'_, W> {
    fn transfer(&mut self, hop: Hop, service: Service, data: &[u8]) -> io::Result<()> {
        let mut buffer = [0; LARGEST_MESSAGE];
        let transfer = Transfer::new(service, hop.point_codes[0], hop.point_codes[1], data);
        let length = m3ua::encode(&transfer, &mut buffer).map_err(io::Error::other)?;
        self.sctp.send(self.wire, hop.path, M3UA, &buffer[..length])
    }

    fn sccp(&mut self, hop: Hop, message: &sccp::Message) -> io::Result<()> {
        let mut buffer = [0; LARGEST_MESSAGE];
        let length = message.encode(&mut buffer).map_err(io::Error::other)?;
        self.transfer(hop, Service::SCCP, &buffer[..length])
    }
}

#[derive(Clone, Copy)]
struct Connection {
    /// From the end that asked for it.
    hop: Hop,
    /// That end's local reference, and the other's.
    references: [u32; 2],
}

impl Connection {
    /// A message from `side` that has the references of both ends, as far as its type does.
    fn message<'a>(&self, kind: MessageType, side: usize) -> sccp::Message<'a> {
        let mut message = sccp::Message::new(kind);
        message.source_reference = Some(self.references[side]);
        message.destination_reference = Some(self.references[1 - side]);
        message
    }
}

pub(super) struct Links {
    connections: HashMap<u64, Connection>,
    segment_size: usize,
    last_reference: u32,
}

impl Links {
    pub fn new(segment_size: Option<usize>) -> Self {
        let segment_size = segment_size.unwrap_or(usize::MAX).clamp(1, LARGEST_SEGMENT);
        Self { connections: HashMap::default(), segment_size, last_reference: 0 }
    }

    fn reference(&mut self) -> u32 {
        self.last_reference = self.last_reference % 0xff_fffe + 1;
        self.last_reference
    }

    pub fn send(
        &mut self,
        wire: &mut Wire<impl Write>,
        sctp: &mut Associations,
        path: Path,
        message: &Message,
    ) -> io::Result<()> {
        let (below, hop) = (&mut Below { wire, sctp }, Hop::of(path, message));
        match (message.protocol, message.connection) {
            (Protocol::Isup, _) => below.transfer(hop, Service::ISUP, message.bytes),
            (Protocol::Ranap, Some(name)) => self.in_connection(below, hop, name, message.bytes),
            (Protocol::Ranap, None) => self.unitdata(below, hop, RANAP, message),
            _ => self.unitdata(below, hop, GMLC, message),
        }
    }

    fn unitdata(
        &mut self,
        below: &mut Below<impl Write>,
        hop: Hop,
        subsystem: u8,
        message: &Message,
    ) -> io::Result<()> {
        let (called, calling) =
            (address(&message.destination, subsystem)?, address(&message.source, subsystem)?);
        let mut unit = sccp::Message::unitdata(&called, &calling, message.bytes);
        let size = self.segment_size.max(message.bytes.len().div_ceil(MOST_SEGMENTS));
        if message.bytes.len() <= size {
            return below.sccp(hop, &unit);
        }
        let (reference, count) = (self.reference(), message.bytes.len().div_ceil(size));
        (unit.kind, unit.protocol_class) = (MessageType::XUDT, 1);
        message.bytes.chunks(size).enumerate().try_for_each(|(index, part)| {
            unit.segmentation =
                Some(Segmentation::new(index == 0, (count - 1 - index) as u8, reference));
            unit.data = part;
            below.sccp(hop, &unit)
        })
    }

    fn in_connection(
        &mut self,
        below: &mut Below<impl Write>,
        hop: Hop,
        name: u64,
        mut bytes: &[u8],
    ) -> io::Result<()> {
        let connection = match self.connections.get(&name) {
            Some(&connection) => connection,
            None => {
                let connection =
                    Connection { hop, references: [self.reference(), self.reference()] };
                let called = address(&Endpoint::default(), RANAP)?;
                let mut request = connection.message(MessageType::CR, 0);
                request.called = &called;
                if bytes.len() <= self.segment_size.min(LARGEST_IN_REQUEST) {
                    request.data = std::mem::take(&mut bytes);
                }
                below.sccp(hop, &request)?;
                below.sccp(hop.reversed(), &connection.message(MessageType::CC, 1))?;
                *self.connections.entry(name).or_insert(connection)
            }
        };
        let mut unit = connection.message(MessageType::DT1, usize::from(hop != connection.hop));
        let mut parts = bytes.chunks(self.segment_size).peekable();
        while let Some(part) = parts.next() {
            (unit.data, unit.more_data) = (part, parts.peek().is_some());
            below.sccp(hop, &unit)?;
        }
        Ok(())
    }

    /// The core network, which did not ask for the connection, is the one to release it.
    pub fn release(
        &mut self,
        wire: &mut Wire<impl Write>,
        sctp: &mut Associations,
        name: u64,
    ) -> io::Result<()> {
        let Some(connection) = self.connections.remove(&name) else { return Ok(()) };
        let mut below = Below { wire, sctp };
        below.sccp(connection.hop.reversed(), &connection.message(MessageType::RLSD, 1))?;
        below.sccp(connection.hop, &connection.message(MessageType::RLC, 0))
    }
}

fn address(endpoint: &Endpoint, subsystem: u8) -> io::Result<Vec<u8>> {
    let digits = endpoint.global_title.map(|title| title.to_string());
    let global = |digits| Address::global(Bcd::new(digits), subsystem);
    let address = digits.as_deref().map_or(Address::local(subsystem), global);
    let mut buffer = [0; 16];
    let length = address.encode(Variant::Itu, &mut buffer).map_err(io::Error::other)?;
    Ok(buffer[..length].to_vec())
}
