//! UDP, where most frames are RTP and must cost next to nothing.

use super::clock::Elapsed;
use super::data::{Data, Hosts, Origin, Route, Socket, undirected};
use super::duplicates::Sighting;
use super::table::Table;
use super::{Layers, esp, hep, link, recognise};
use crate::capture::{Content, limits};
use crate::{LossReason, Protocol};

const HEADER: usize = 8;
/// These three have no mark of their own to be recognised by.
const ESP_PORT: u16 = 4500;
const MPLS_PORT: u16 = 6635;
const SCTP_PORT: u16 = 9899;
/// A DNS message starts with a random number, which may look like RTP.
const DNS_PORT: u16 = 53;
/// With fewer octets of a datagram than this, nobody can tell what it is.
const TELLING: usize = 12;

/// For each pair of hosts, the ports and protocol of the last message between them.
#[derive(Default)]
pub(super) struct Flows(Table<[Socket; 2], ([u16; 2], Protocol)>);

impl Flows {
    fn key(sockets: [Socket; 2]) -> ([Socket; 2], [u16; 2]) {
        let (ends, _) = undirected(sockets);
        (ends.map(|end| end.with_port(0)), ends.map(|end| end.port))
    }

    fn note(&mut self, sockets: [Socket; 2], protocol: Protocol, now: Elapsed) {
        let (hosts, ports) = Self::key(sockets);
        self.0.make_room_quietly();
        self.0.insert(hosts, (ports, protocol), now + limits::OTHER_IDLE);
    }

    fn protocol(&self, sockets: [Socket; 2]) -> Option<Protocol> {
        let (hosts, ports) = Self::key(sockets);
        self.0.get(&hosts).filter(|known| known.0 == ports).map(|known| known.1)
    }

    /// Whether these hosts have lately exchanged signalling.
    pub fn have_signalled(&self, hosts: [Socket; 2]) -> bool {
        self.0.get(&Self::key(hosts).0).is_some()
    }

    pub fn expire(&mut self, now: Elapsed) {
        self.0.forget(now);
    }
}

impl Layers<'_> {
    #[inline]
    pub(super) fn udp(&mut self, origin: &Origin, hosts: &Hosts, data: Data) -> Content {
        // A wrong length field loses nothing: the IP length then holds.
        let stated = data.u16(4).map(usize::from).filter(|it| (HEADER..=data.length).contains(it));
        let payload = stated.map_or(data, |length| data.first(length)).after(HEADER);
        let has_port = |port| data.u16(0) == Some(port) || data.u16(2) == Some(port);
        if let [0x80..=0xbf, kind, ..] = *payload.bytes
            && ![ESP_PORT, MPLS_PORT, SCTP_PORT, DNS_PORT].into_iter().any(has_port)
        {
            let is_rtcp = (200..=207).contains(&kind);
            if is_rtcp && recognise::is_floor_control(payload.bytes) {
                return self.datagram(origin, hosts, hosts.sockets(&data), payload);
            } else if self.out.wants_rtp {
                self.out.deliver_rtp(origin, &Route::between(hosts.sockets(&data)), payload);
            }
            return Content::Other(if is_rtcp { "RTCP" } else { "RTP" });
        }
        if let Some(content) = self.udp_tunnel(origin, payload) {
            return content;
        }
        self.datagram(origin, hosts, hosts.sockets(&data), payload)
    }

    #[inline(never)]
    fn datagram(
        &mut self,
        origin: &Origin,
        hosts: &Hosts,
        sockets: [Socket; 2],
        data: Data,
    ) -> Content {
        if hep::starts(data.bytes) {
            return hep::read(&mut self.out, origin, &Route::between(sockets), data);
        }
        let protocol = match recognise::datagram(&data) {
            Some(protocol) => protocol,
            None => match self.unrecognised(origin, hosts, sockets, data) {
                Ok(protocol) => protocol,
                Err(content) => return content,
            },
        };
        if protocol == Protocol::Gtp && recognise::is_gtp_path_management(data.bytes) {
            return Content::Overhead;
        }
        let sighting = Sighting::new(origin, hosts.identification);
        if self.out.duplicates.is_copy((sockets, data.bytes), sighting) {
            return Content::Duplicate;
        }
        // A member's floor port must not displace its SIP port as the pair's known flow.
        if protocol != Protocol::Floor {
            self.udp.note(sockets, protocol, self.out.clock.now());
        }
        self.out.deliver(origin, &Route::between(sockets), protocol, data)
    }

    /// The protocol of a malformed message on a known flow, or else what the frame counts as.
    fn unrecognised(
        &mut self,
        origin: &Origin,
        hosts: &Hosts,
        sockets: [Socket; 2],
        data: Data,
    ) -> Result<Protocol, Content> {
        let ports = sockets.map(|socket| socket.port);
        let name = recognise::other_datagram(&data, ports);
        if data.cut().is_none() && recognise::is_keep_alive(data.bytes) {
            return Err(Content::Overhead);
        }
        if let Some(content) = self.modem_log(origin, hosts, sockets, data) {
            return Err(content);
        }
        Err(match (name, data.cut()) {
            _ if ports.contains(&ESP_PORT) => self.udp_esp(origin, hosts, data),
            _ if ports[1] == MPLS_PORT => self.ether_type(origin, link::MPLS, data),
            _ if ports.contains(&SCTP_PORT) => {
                self.sctp.packet(&mut self.out, &mut self.ss7, origin, hosts, data)
            }
            (Some(name), _) => Content::Other(name),
            (None, _) if recognise::is_dtls_data(data.bytes) => {
                self.out.keep_losing(origin, &Route::between(sockets), LossReason::Ciphered)
            }
            (None, Some(reason)) if data.bytes.len() < TELLING => {
                self.out.keep_losing(origin, &Route::between(sockets), reason)
            }
            (None, _) => {
                let known = self.udp.protocol(sockets).filter(|_| data.length >= TELLING);
                return known.ok_or(Content::Other("other UDP"));
            }
        })
    }

    fn udp_esp(&mut self, origin: &Origin, hosts: &Hosts, data: Data) -> Content {
        match data.u32(0) {
            Some(0) => Content::Other("IKE"),
            // A handset may as well have picked this port for its media.
            _ if data.u16(4).is_some_and(|high| high > 0xff)
                && matches!(data.bytes, [0x80, ..])
                && esp::null_payload(data).is_none() =>
            {
                Content::Other("RTP")
            }
            _ => self.tunnel(|this| this.esp(origin, hosts, data)),
        }
    }
}
