//! HEP version 3, in which a SIP server mirrors its messages to a collector.

use std::net::IpAddr;

use super::data::{Data, Origin, Route, Socket, ip_address};
use super::duplicates::{Sighting, digest};
use super::inflate::inflate;
use super::output::Output;
use super::recognise;
use crate::capture::Content;
use crate::{Protocol, Timestamp};

pub(super) const MAGIC: &[u8] = b"HEP3";
/// The magic and the length; each chunk's header has the same size.
pub(super) const HEADER: usize = 6;
const SIP: u8 = 1;

pub(super) fn starts(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

#[derive(Default)]
struct Packet<'a> {
    ips: [Option<IpAddr>; 2],
    ports: [u16; 2],
    /// The seconds and microseconds at which the server saw the message.
    time: [Option<u32>; 2],
    agent: u32,
    kind: Option<u8>,
    payload: Option<Data<'a>>,
    compressed: bool,
}

impl<'a> Packet<'a> {
    fn read(data: Data<'a>) -> Self {
        let mut packet = Self::default();
        let mut rest = data.after(HEADER);
        while let (Some(kind), Some(length)) = (rest.u32(0), rest.u16(4).map(usize::from))
            && (HEADER..=rest.length).contains(&length)
        {
            packet.take(kind as usize, rest.first(length).after(HEADER));
            rest = rest.after(length);
        }
        packet
    }

    fn own_time(&self) -> Option<Timestamp> {
        let [seconds, microseconds] = self.time;
        Some(Timestamp::from_secs(seconds?.into()) + Timestamp::from_micros(microseconds?.into()))
    }

    /// Takes a chunk. `kind` has the vendor in its high half, which is 0 for the standard ones.
    fn take(&mut self, kind: usize, value: Data<'a>) {
        match kind {
            3..=6 => self.ips[(kind + 1) % 2] = ip_address(value.bytes),
            7 | 8 => self.ports[kind - 7] = value.u16(0).unwrap_or_default(),
            9 | 10 => self.time[kind - 9] = value.u32(0),
            11 => self.kind = value.bytes.first().copied(),
            12 => self.agent = value.u32(0).or(value.u16(0).map(u32::from)).unwrap_or_default(),
            15 | 16 => (self.payload, self.compressed) = (Some(value), kind == 16),
            _ => {}
        }
    }
}

/// Reads a packet that went along `outer`. Its message gets the time at which the server saw it.
pub(super) fn read(out: &mut Output, origin: &Origin, outer: &Route, data: Data) -> Content {
    let packet = Packet::read(data);
    let sockets = [0, 1].map(|end| Socket::new(packet.ips[end], packet.ports[end]));
    let route = if packet.ips[0].is_some() { Route::between(sockets) } else { *outer };
    let Some(mut payload) = packet.payload else {
        return data.cut().map_or(Content::Overhead, |reason| out.lose(origin, &route, reason));
    };
    let inflated;
    if packet.compressed {
        let cut;
        (inflated, cut) = inflate(payload.bytes);
        payload = Data::until(&inflated, payload.cut().or(cut));
    }
    let declared = (packet.kind == Some(SIP)).then_some(Protocol::Sip);
    let Some(protocol) = declared.or_else(|| recognise::without_carrier(&payload)) else {
        return Content::Other("HEP logs and reports");
    };
    if payload.cut().is_none() && recognise::is_keep_alive(payload.bytes) {
        return Content::Overhead;
    }
    let agent = (packet.agent, outer.source.ip);
    let stamped = packet.own_time().map_or(*origin, |own| out.by_agent(origin, agent, own));
    out.compare_taps(&stamped, digest((sockets, payload.bytes)));
    // Both ends may mirror a message, each with its own time: so the time only widens the search.
    let exact = Sighting::new(origin, Some(digest(packet.time) as u32));
    if out.duplicates.is_copy((sockets, payload.bytes, packet.time), exact)
        || out.duplicates.is_copy((sockets, payload.bytes), Sighting::new(origin, None))
    {
        return Content::Duplicate;
    }
    out.deliver_mirrored(&stamped, &route, protocol, payload)
}
