//! Link layers, and the tags and labels between them and IP.

use super::data::{Data, Hosts, Origin, Route};
use super::ss7::Layer;
use super::{Layers, recognise};
use crate::Protocol;
use crate::capture::file::pcapng::NOT_A_PACKET;
use crate::capture::{Content, link_type};

pub(super) const IPV4: u16 = 0x0800;
pub(super) const IPV6: u16 = 0x86dd;
pub(super) const MPLS: u16 = 0x8847;
pub(super) const BRIDGED_ETHERNET: u16 = 0x6558;

impl Layers<'_> {
    #[inline]
    pub(super) fn link(&mut self, origin: &Origin, link: u16, data: Data) -> Content {
        use link_type::*;
        match link {
            ETHERNET => self.ethernet(origin, data),
            LINUX_SLL => self.typed(origin, data, 14, 16),
            LINUX_SLL2 => self.typed(origin, data, 0, 20),
            RAW | RAW_BSD | RAW_OPENBSD | link_type::IPV4 | link_type::IPV6 => {
                self.ip(origin, data)
            }
            NULL | LOOP => self.ip(origin, data.after(4)),
            CISCO_HDLC => self.typed(origin, data, 2, 4),
            PPP | PPP_HDLC => self.ppp(origin, data),
            SCTP => self.sctp.packet(&mut self.out, &mut self.ss7, origin, &Hosts::default(), data),
            EXPORTED_PDU => self.exported_pdu(origin, data),
            MTP2_WITH_HEADER if data.bytes.get(1) == Some(&1) => {
                self.bare_ss7(origin, Layer::Mtp2Extended, data.after(4))
            }
            MTP2_WITH_HEADER => self.bare_ss7(origin, Layer::Mtp2, data.after(4)),
            MTP2 => self.bare_ss7(origin, Layer::Mtp2, data),
            MTP3 => self.bare_ss7(origin, Layer::Mtp3, data),
            SCCP => self.bare_ss7(origin, Layer::Sccp, data),
            USER_FIRST..=USER_LAST => self.user_link(origin, link, data),
            NOT_A_PACKET => Content::Other("pcapng records"),
            _ => Content::UnknownLink(link),
        }
    }

    /// Nothing says what a private link type holds. Once it has plainly held LPP, all of it does.
    fn user_link(&mut self, origin: &Origin, link: u16, data: Data) -> Content {
        let holds_lpp = &mut self.user_links_with_lpp[usize::from(link - link_type::USER_FIRST)];
        let other = if *holds_lpp { None } else { recognise::without_carrier(&data) };
        *holds_lpp = *holds_lpp || (other.is_none() && recognise::is_lpp(data.bytes));
        match other.or(holds_lpp.then_some(Protocol::Lpp)) {
            Some(protocol) => self.out.deliver(origin, &Route::default(), protocol, data),
            None => Content::UnknownLink(link),
        }
    }

    fn bare_ss7(&mut self, origin: &Origin, layer: Layer, data: Data) -> Content {
        if self.out.taps.are_several {
            self.out.compare_taps(origin, super::duplicates::digest(data.bytes));
        }
        if self.out.duplicates.is_copy_from_other_file(data.bytes, origin) {
            return Content::Duplicate;
        }
        self.ss7.read(&mut self.out, origin, &Route::default(), layer, data)
    }

    #[inline]
    pub(super) fn ethernet(&mut self, origin: &Origin, data: Data) -> Content {
        self.typed(origin, data, 12, 14)
    }

    /// Reads a header of `length` octets that has an EtherType at `at`.
    #[inline]
    fn typed(&mut self, origin: &Origin, data: Data, at: usize, length: usize) -> Content {
        match data.u16(at) {
            Some(kind) => self.ether_type(origin, kind, data.after(length)),
            None => data.unreadable(),
        }
    }

    pub(super) fn ether_type(&mut self, origin: &Origin, mut kind: u16, mut data: Data) -> Content {
        const SNAP: [u8; 6] = [0xaa, 0xaa, 3, 0, 0, 0];
        loop {
            let tag_length = match kind {
                IPV4 | IPV6 => return self.ip(origin, data),
                // VLAN tags; then the tags of port extenders, which are longer.
                0x8100 | 0x88a8 | 0x9100 | 0x9200 => 2,
                0x8926 => 4,
                0x893f => 6,
                ..0x600 if data.bytes.starts_with(&SNAP) => SNAP.len(),
                MPLS | 0x8848 => return self.tunnel(|this| this.mpls(origin, data)),
                0x8864 => return self.ppp(origin, data.after(6)),
                BRIDGED_ETHERNET => return self.tunnel(|this| this.ethernet(origin, data)),
                _ => return other_ether_type(kind),
            };
            let Some(inner) = data.u16(tag_length) else { return data.unreadable() };
            (kind, data) = (inner, data.after(tag_length + 2));
        }
    }

    pub(super) fn ppp(&mut self, origin: &Origin, data: Data) -> Content {
        let data = if data.bytes.starts_with(&[0xff, 3]) { data.after(2) } else { data };
        match data.bytes {
            [0x21 | 0x57, ..] => self.ip(origin, data.after(1)),
            [0, 0x21 | 0x57, ..] => self.ip(origin, data.after(2)),
            _ => Content::Other("PPP"),
        }
    }

    /// Nothing says what follows the labels, so it is told by its first half-octet.
    fn mpls(&mut self, origin: &Origin, data: Data) -> Content {
        let bottom = data.bytes.chunks_exact(4).position(|label| label[2] & 1 != 0);
        let Some(inner) = bottom.map(|index| data.after(4 * (index + 1))) else {
            return data.unreadable();
        };
        let is_ethernet = |data: Data| matches!(data.u16(12), Some(IPV4 | IPV6 | 0x8100 | 0x88a8));
        match inner.bytes.first().map(|first| first >> 4) {
            Some(4 | 6) if super::ip::fills(&inner) => self.ip(origin, inner),
            Some(0) if is_ethernet(inner.after(4)) => self.ethernet(origin, inner.after(4)),
            Some(_) if is_ethernet(inner) => self.ethernet(origin, inner),
            Some(4 | 6) => self.ip(origin, inner),
            _ => Content::Other("MPLS"),
        }
    }
}

fn other_ether_type(kind: u16) -> Content {
    Content::Other(match kind {
        0x0806 | 0x8035 => "ARP",
        0x88cc => "LLDP",
        0x8809 => "LACP",
        0x88f7 => "PTP",
        0x888e => "EAPOL",
        0x88e5 => return Content::Ciphered,
        ..0x600 => "LLC",
        _ => "other Ethernet",
    })
}
