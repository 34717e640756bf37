//! ESP. Nothing in a packet says that its cipher is the null one, so it is tried (RFC 5879).

use etherparse::IpNumber;

use super::data::{Data, Hosts, Origin, Route};
use super::{Layers, ip};
use crate::LossReason;
use crate::capture::Content;

const HEADER: usize = 8;
/// The sizes of the initialisation vector and the integrity check value, in each algorithm.
const LAYOUTS: [(usize, usize); 6] = [(0, 12), (0, 16), (8, 16), (0, 24), (0, 32), (0, 0)];

impl Layers<'_> {
    pub(super) fn esp(&mut self, origin: &Origin, hosts: &Hosts, data: Data) -> Content {
        match null_payload(data) {
            Some((protocol, inner)) => self.transport(origin, hosts, protocol, inner),
            None => {
                let reason = data.cut().unwrap_or(LossReason::Ciphered);
                self.out.keep_losing(origin, &Route::between(hosts.addresses), reason)
            }
        }
    }
}

/// The protocol and payload of a packet that reads as plain text.
pub(super) fn null_payload(data: Data) -> Option<(IpNumber, Data)> {
    if data.cut().is_some() {
        return without_trailer(data.after(HEADER));
    }
    LAYOUTS.into_iter().find_map(|(vector, check)| {
        let body = data.bytes.get(HEADER + vector..data.bytes.len().checked_sub(check)?)?;
        let (padded, &[padding, next]) = body.split_last_chunk()?;
        let (inner, padding) = padded.split_at(padded.len().checked_sub(padding.into())?);
        let counts_up = padding.iter().copied().eq((1..=u8::MAX).take(padding.len()));
        let (protocol, inner) = (IpNumber(next), Data::whole(inner));
        // A packet is padded to four octets, and ICMP is the one payload with nothing to check.
        let aligned = body.len() % 4 == 0;
        (counts_up && is_plausible(protocol, &inner, aligned && !padding.is_empty()))
            .then_some((protocol, inner))
    })
}

fn is_plausible(protocol: IpNumber, inner: &Data, well_padded: bool) -> bool {
    match protocol {
        IpNumber::UDP => inner.u16(4).is_some_and(|length| usize::from(length) == inner.length),
        IpNumber::TCP => {
            let Some([.., offset, flags, _, _, _, _, 0, 0]) = inner.bytes.first_chunk::<20>()
            else {
                return false;
            };
            (20..=inner.length).contains(&(usize::from(offset >> 4) * 4))
                && offset & 0x0e == 0
                && flags & 0x16 != 0
        }
        IpNumber::SCTP => inner.u16(14).is_some_and(|length| {
            inner.bytes[12] <= 14
                && inner.length.is_multiple_of(4)
                && usize::from(length) + 12 <= inner.length
        }),
        IpNumber::IPV4 | IpNumber::IPV6 => ip::fills(inner),
        IpNumber::ICMP | IpNumber::IPV6_ICMP => well_padded && inner.u16(0).is_some_and(is_echo),
        _ => false,
    }
}

fn is_echo(type_and_code: u16) -> bool {
    matches!(type_and_code.to_be_bytes(), [0 | 8 | 128 | 129, 0] | [1 | 3, ..16])
}

/// Where the trailer was not captured, only a payload that states its own length can be read.
fn without_trailer(inner: Data) -> Option<(IpNumber, Data)> {
    const LONGEST_TRAILER: usize = 48;
    let fits = |length: usize| (length + 2..=length + LONGEST_TRAILER).contains(&inner.length);
    let udp_length = usize::from(inner.u16(4)?);
    let (protocol, length) = match inner.bytes[0] {
        0x45 if fits(inner.u16(2)?.into()) => (IpNumber::IPV4, inner.u16(2)?.into()),
        0x60..=0x6f if fits(udp_length + 40) => (IpNumber::IPV6, udp_length + 40),
        _ if fits(udp_length) => (IpNumber::UDP, udp_length),
        _ => return None,
    };
    Some((protocol, inner.first(length)))
}
