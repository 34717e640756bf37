//! Wireshark's exported PDUs: a payload, the name of its dissector, and perhaps its addresses.

use std::net::IpAddr;

use super::data::{Data, Hosts, Origin, Route, Socket, ip_address};
use super::duplicates::{Sighting, digest};
use super::ss7::Layer;
use super::tcp::Carried;
use super::{Layers, recognise};
use crate::Protocol;
use crate::capture::Content;

const TCP_PORTS: u32 = 2;

#[derive(Default)]
struct Tags<'a> {
    name: &'a [u8],
    ips: [Option<IpAddr>; 2],
    ports: [u16; 2],
    point_codes: [Option<u32>; 2],
    over_tcp: bool,
}

impl<'a> Tags<'a> {
    /// The tags, and the payload behind them.
    fn read(mut data: Data<'a>) -> Option<(Self, Data<'a>)> {
        let mut tags = Self::default();
        loop {
            let (tag, length) = (usize::from(data.u16(0)?), usize::from(data.u16(2)?));
            let value = data.after(4).first(length);
            data = data.after(4 + length);
            match tag {
                0 => return Some((tags, data)),
                12..=14 => tags.name = value.bytes.split(|&byte| byte == 0).next()?,
                20..=23 => tags.ips[tag % 2] = ip_address(value.bytes),
                24 => tags.over_tcp = value.u32(0) == Some(TCP_PORTS),
                25 | 26 => tags.ports[tag - 25] = value.u32(0).unwrap_or_default() as u16,
                28 | 29 => tags.point_codes[tag - 28] = value.u32(0),
                _ => {}
            }
        }
    }

    fn sockets(&self) -> [Socket; 2] {
        [0, 1].map(|end| Socket::new(self.ips[end], self.ports[end]))
    }

    fn route(&self) -> Route {
        let mut route = Route::between(self.sockets());
        [route.source.point_code, route.destination.point_code] = self.point_codes;
        route
    }
}

/// How the payload of a dissector is read.
enum Payload {
    Message(Protocol),
    /// A piece of a TCP stream, such as one decrypted TLS record.
    Stream(Carried),
    /// One component, without the TCAP message around it.
    MapComponent,
    Ss7(Layer),
    Ethernet,
    Ip,
    Sctp,
    Other(&'static str),
}

fn payload(tags: &Tags, data: &Data) -> Payload {
    use Payload::*;
    match (tags.name, tags.over_tcp) {
        (b"sip", _) => Message(Protocol::Sip),
        (b"sip.tcp" | b"sip_tcp" | b"sip_tcp_heur", _) => Stream(Carried::Sip),
        (b"diameter" | b"diameter.tcp", true) => Stream(Carried::Diameter),
        (b"diameter", false) => Message(Protocol::Diameter),
        (b"ulp" | b"ulp.tcp", true) => Stream(Carried::Ulp),
        (b"ulp" | b"ulp.pdu", _) => Message(Protocol::Ulp),
        (b"http" | b"http_tls" | b"http-over-tcp" | b"http-over-tls" | b"http-over-ssl", _) => {
            Stream(Carried::Http)
        }
        (b"http2", _) => Stream(Carried::Http2),
        (b"lpp", _) => Message(Protocol::Lpp),
        (b"nas-eps" | b"nas-eps_plain", _) => Message(Protocol::NasEps),
        (b"nas-5gs", _) => Message(Protocol::Nas5gs),
        (b"gsm_map", _) if matches!(data.bytes, [0xa1..=0xa4 | 0xa7, ..]) => MapComponent,
        (b"tcap" | b"gsm_map", _) => Message(Protocol::Tcap),
        (b"ranap", _) => Message(Protocol::Ranap),
        (b"lcsap", _) => Message(Protocol::Lcsap),
        (b"s1ap", _) => Message(Protocol::S1ap),
        (b"ngap", _) => Message(Protocol::Ngap),
        (b"isup", _) => Message(Protocol::Isup),
        (b"gtp" | b"gtpv2", _) if recognise::is_gtp_control(data) => Message(Protocol::Gtp),
        (b"m3ua" | b"m2pa" | b"m2ua" | b"sua", _) => Ss7(Layer::Sigtran),
        (b"mtp2", _) => Ss7(Layer::Mtp2),
        (b"mtp3", _) => Ss7(Layer::Mtp3),
        (b"sccp", _) => Ss7(Layer::Sccp),
        (b"eth" | b"eth_withoutfcs" | b"eth_withfcs" | b"eth_maybefcs", _) => Ethernet,
        (b"ip" | b"ipv6" | b"raw_ip", _) => Ip,
        (b"sctp", _) => Sctp,
        (_, true) => Stream(Carried::Unknown),
        (_, false) => {
            recognise::without_carrier(data).map_or(Other("other exported PDUs"), Message)
        }
    }
}

/// Puts an invoke in a Begin and an answer in an End. Their transaction id is made of the invoke id
/// and the two nodes, which is all that they share.
fn in_tcap(route: &Route, component: &[u8]) -> Vec<u8> {
    let element = |tag: u8, content: &[u8]| {
        let length = (content.len() as u32).to_be_bytes();
        [&[tag, 0x84][..], &length, content].concat()
    };
    let (header, is_invoke) = match *component {
        [tag, long @ 0x81..=0x84, ..] => (2 + usize::from(long & 7), tag == 0xa1),
        _ => (2, component.first() == Some(&0xa1)),
    };
    let (kind, id_tag, asked) =
        if is_invoke { (0x62, 0x48, *route) } else { (0x64, 0x49, route.reversed()) };
    let nodes = (asked.source.address(), asked.destination.address());
    let id = digest((nodes, component.get(header..header + 3))) as u32;
    element(kind, &[element(id_tag, &id.to_be_bytes()), element(0x6c, component)].concat())
}

impl Layers<'_> {
    pub(super) fn exported_pdu(&mut self, origin: &Origin, whole: Data) -> Content {
        let Some((tags, data)) = Tags::read(whole) else { return whole.unreadable() };
        let (route, payload) = (tags.route(), payload(&tags, &data));
        // An export repeats its capture's mirrored datagrams; without addresses nothing shows that.
        let duplicates = &mut self.out.duplicates;
        let is_copy = match payload {
            Payload::Ethernet | Payload::Ip | Payload::Sctp => false,
            Payload::Message(Protocol::Sip) if tags.ips[0].is_some() => {
                duplicates.is_copy((tags.sockets(), data.bytes), Sighting::new(origin, None))
            }
            _ => duplicates.is_copy_from_other_file(whole.bytes, origin),
        };
        if self.out.taps.are_several && matches!(payload, Payload::Message(_) | Payload::Ss7(_)) {
            self.out.compare_taps(origin, digest(whole.bytes));
        }
        match payload {
            _ if is_copy => Content::Duplicate,
            Payload::Message(protocol) => self.out.deliver(origin, &route, protocol, data),
            Payload::Stream(carried) => {
                self.exported_tcp.append(&mut self.out, origin, tags.sockets(), carried, data)
            }
            Payload::MapComponent => {
                let message = in_tcap(&route, data.bytes);
                self.out.deliver(origin, &route, Protocol::Tcap, Data::until(&message, data.cut()))
            }
            Payload::Ss7(layer) => self.ss7.read(&mut self.out, origin, &route, layer, data),
            Payload::Ethernet => self.ethernet(origin, data),
            Payload::Ip => self.ip(origin, data),
            Payload::Sctp => {
                let hosts = Hosts { addresses: tags.sockets(), identification: None };
                self.sctp.packet(&mut self.out, &mut self.ss7, origin, &hosts, data)
            }
            Payload::Other(name) => Content::Other(name),
        }
    }
}
