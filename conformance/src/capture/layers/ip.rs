//! IPv4 and IPv6. Checksums are not looked at: offloading leaves them wrong in most captures.

use etherparse::{IpNumber, Ipv4HeaderSlice, Ipv6HeaderSlice};

use super::data::{Data, Hosts, Origin, Socket};
use super::duplicates::digest;
use super::fragments::Fragment;
use super::{Layers, link};
use crate::capture::Content;

const IPV6_HEADER: usize = 40;

/// Whether `data` is an IP packet by its version and length.
pub(super) fn fills(data: &Data) -> bool {
    let length = match data.bytes.first() {
        Some(0x45..=0x4f) => data.u16(2).map(usize::from),
        Some(0x60..=0x6f) => data.u16(4).map(|length| usize::from(length) + IPV6_HEADER),
        _ => None,
    };
    length.is_some_and(|length| data.has_length(length))
}

impl Layers<'_> {
    #[inline]
    pub(super) fn ip(&mut self, origin: &Origin, data: Data) -> Content {
        match data.bytes.first().map(|first| first >> 4) {
            Some(4) => self.ipv4(origin, data),
            Some(6) => self.ipv6(origin, data),
            Some(_) => Content::Other("not IP"),
            None => data.unreadable(),
        }
    }

    #[inline]
    fn ipv4(&mut self, origin: &Origin, data: Data) -> Content {
        let Ok(header) = Ipv4HeaderSlice::from_slice(data.bytes) else { return data.unreadable() };
        // Segmentation offload leaves the length at zero.
        let length = if header.total_len() == 0 { data.length } else { header.total_len().into() };
        let payload = data.first(length).after(header.slice().len());
        let host = |address: std::net::Ipv4Addr| Socket::new(Some(address.into()), 0);
        let hosts = Hosts {
            addresses: [host(header.source_addr()), host(header.destination_addr())],
            identification: Some(header.identification().into()),
        };
        if !header.is_fragmenting_payload() {
            return self.transport(origin, &hosts, header.protocol(), payload);
        }
        let offset = usize::from(header.fragments_offset().value()) * 8;
        let fragment =
            Fragment { protocol: header.protocol(), offset, more: header.more_fragments() };
        self.fragment(origin, &hosts, fragment, payload)
    }

    fn ipv6(&mut self, origin: &Origin, data: Data) -> Content {
        let Ok(header) = Ipv6HeaderSlice::from_slice(data.bytes) else { return data.unreadable() };
        let mut payload = data.after(IPV6_HEADER);
        if header.payload_length() != 0 {
            payload = payload.first(header.payload_length().into());
        }
        let host = |address: std::net::Ipv6Addr| Socket::new(Some(address.into()), 0);
        let addresses = [host(header.source_addr()), host(header.destination_addr())];
        self.transport(
            origin,
            &Hosts { addresses, identification: None },
            header.next_header(),
            payload,
        )
    }

    /// Reads the payload of a whole packet.
    #[inline]
    pub(super) fn transport(
        &mut self,
        origin: &Origin,
        hosts: &Hosts,
        protocol: IpNumber,
        data: Data,
    ) -> Content {
        let content = match protocol {
            IpNumber::UDP => self.udp(origin, hosts, data),
            IpNumber::TCP => self.tcp.segment(&mut self.out, origin, hosts, data),
            IpNumber::SCTP => self.sctp.packet(&mut self.out, &mut self.ss7, origin, hosts, data),
            _ => return self.rarer_protocol(origin, hosts, protocol, data),
        };
        if self.out.taps.are_several && matches!(content, Content::Signalling | Content::Duplicate)
        {
            // The checksum is left out: a sending host's own capture has it wrong.
            let parts = (data.first(6).bytes, data.after(18).bytes);
            self.out.compare_taps(origin, digest((hosts.addresses, hosts.identification, parts)));
        }
        content
    }

    #[inline(never)]
    fn rarer_protocol(
        &mut self,
        origin: &Origin,
        hosts: &Hosts,
        protocol: IpNumber,
        data: Data,
    ) -> Content {
        let Some((protocol, data)) = skip_extensions(protocol, data) else {
            return data.unreadable();
        };
        match protocol {
            IpNumber::UDP | IpNumber::TCP | IpNumber::SCTP => {
                self.transport(origin, hosts, protocol, data)
            }
            IpNumber::IPV6_FRAGMENTATION_HEADER => {
                self.tunnel(|this| this.ipv6_fragment(origin, hosts, data))
            }
            IpNumber::IPV4 | IpNumber::IPV6 => self.tunnel(|this| this.ip(origin, data)),
            IpNumber::GRE => self.tunnel(|this| this.gre(origin, data)),
            IpNumber::ENCAPSULATING_SECURITY_PAYLOAD => {
                self.tunnel(|this| this.esp(origin, hosts, data))
            }
            IpNumber::ETHER_IP => self.tunnel(|this| this.ethernet(origin, data.after(2))),
            IpNumber::MPLS_IN_IP => self.ether_type(origin, link::MPLS, data),
            // The packet that an ICMP error quotes was sent once, not twice.
            IpNumber::ICMP | IpNumber::IPV6_ICMP => Content::Other("ICMP"),
            IpNumber::IGMP => Content::Other("IGMP"),
            IpNumber::VRRP => Content::Other("VRRP"),
            IpNumber(89) => Content::Other("OSPF"),
            _ => Content::Other("other IP"),
        }
    }

    fn ipv6_fragment(&mut self, origin: &Origin, hosts: &Hosts, data: Data) -> Content {
        let (Some(position), identification @ Some(_)) = (data.u16(2), data.u32(4)) else {
            return data.unreadable();
        };
        let protocol = IpNumber(data.bytes[0]);
        let fragment =
            Fragment { protocol, offset: (position & !7).into(), more: position & 1 != 0 };
        let hosts = Hosts { identification, ..*hosts };
        if fragment.offset == 0 && !fragment.more {
            return self.transport(origin, &hosts, protocol, data.after(8));
        }
        self.fragment(origin, &hosts, fragment, data.after(8))
    }
}

/// Skips IPv6's option and routing headers, and the authentication header of either version.
fn skip_extensions(mut protocol: IpNumber, mut data: Data) -> Option<(IpNumber, Data)> {
    loop {
        let unit = match protocol {
            IpNumber::IPV6_HEADER_HOP_BY_HOP | IpNumber::IPV6_ROUTE_HEADER => 8,
            IpNumber::IPV6_DESTINATION_OPTIONS => 8,
            IpNumber::AUTHENTICATION_HEADER => 4,
            _ => return Some((protocol, data)),
        };
        let &[next, length] = data.bytes.first_chunk()?;
        (protocol, data) = (IpNumber(next), data.after(8 + usize::from(length) * unit));
    }
}
