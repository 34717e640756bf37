//! GRE with ERSPAN, and the tunnels that run over UDP.

use sostrace_codec::gtp;

use super::data::{Data, Origin};
use super::{Layers, link};
use crate::capture::Content;

impl Layers<'_> {
    pub(super) fn gre(&mut self, origin: &Origin, data: Data) -> Content {
        const CHECKSUM_KEY_SEQUENCE: u16 = 0xb000;
        const SEQUENCE: u16 = 0x1000;
        const ERSPAN_1_OR_2: u16 = 0x88be;
        const ERSPAN_3: u16 = 0x22eb;
        let (Some(flags), Some(kind)) = (data.u16(0), data.u16(2)) else {
            return data.unreadable();
        };
        if flags & 7 != 0 {
            return Content::Other("PPTP");
        }
        let inner = data.after(4 + 4 * (flags & CHECKSUM_KEY_SEQUENCE).count_ones() as usize);
        match kind {
            ERSPAN_1_OR_2 if flags & SEQUENCE == 0 => self.ethernet(origin, inner),
            ERSPAN_1_OR_2 => self.ethernet(origin, inner.after(8)),
            ERSPAN_3 => {
                let Some(last) = inner.u16(10) else { return inner.unreadable() };
                let mirrored = inner.after(if last & 1 == 0 { 12 } else { 20 });
                let is_ip = last >> 10 & 0x1f == 2;
                if is_ip { self.ip(origin, mirrored) } else { self.ethernet(origin, mirrored) }
            }
            _ => self.ether_type(origin, kind, inner),
        }
    }

    /// Reads a UDP payload if it is a tunnel's.
    #[inline]
    pub(super) fn udp_tunnel(&mut self, origin: &Origin, data: Data) -> Option<Content> {
        let (kind, inner) = match *data.bytes {
            [0x30..=0x37, 0xff, ..] => {
                let (_, body) = gtp::Header::decode(data.bytes).ok()?;
                let inner = data.first(body.end).after(body.start);
                (body.end <= data.length).then_some((link::IPV4, inner))?
            }
            // VXLAN, and its generic protocol extension.
            [0x08, 0, 0, 0, _, _, _, 0, ..] | [0x0c, 0, 0, 3, _, _, _, 0, ..] => {
                (link::BRIDGED_ETHERNET, data.after(8))
            }
            [0x0c, 0, 0, 1 | 2, _, _, _, 0, ..] => (link::IPV4, data.after(8)),
            // Geneve.
            [options @ ..0x40, 0 | 0x40, 0x65, 0x58, _, _, _, 0, ..] => {
                (link::BRIDGED_ETHERNET, data.after(8 + 4 * usize::from(options)))
            }
            // TZSP without tags.
            [1, 0, 0, 1, 1, ..]
                if matches!(data.u16(17), Some(link::IPV4 | link::IPV6 | 0x8100)) =>
            {
                (link::BRIDGED_ETHERNET, data.after(5))
            }
            _ => return None,
        };
        Some(self.tunnel(|this| match kind {
            link::IPV4 => this.ip(origin, inner),
            _ => this.ethernet(origin, inner),
        }))
    }
}
