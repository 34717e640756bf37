use std::fmt::{self, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::{Header, v1, v2};
use crate::carrier::{Error, Writer};
use crate::identity::{E164, Imei, Imsi};

/// What a GTP-C message says of a PDP context (version 1) or a session (version 2).
///
/// An identity whose digits are not valid is left out, and the others are still read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Session<'a> {
    /// The cause. Acceptance is 128 in version 1 and 16 in version 2.
    pub cause: Option<u8>,
    /// The subscriber's IMSI.
    pub imsi: Option<Imsi>,
    /// The subscriber's MSISDN.
    pub msisdn: Option<E164>,
    /// The handset's identity.
    pub imei: Option<Imei>,
    /// The handset's IPv4 address, once it has one.
    pub ipv4: Option<Ipv4Addr>,
    /// The handset's IPv6 address, once it has one. Only its first 64 bits are binding.
    pub ipv6: Option<Ipv6Addr>,
    /// The access point name.
    pub apn: Option<Apn<'a>>,
    /// The sender's tunnel endpoint for control messages.
    pub control_teid: Option<u32>,
    /// The sender's tunnel endpoint for user data (version 1).
    pub data_teid: Option<u32>,
    /// The sender's address for control messages.
    pub node: Option<IpAddr>,
}

impl Session<'_> {
    /// Writes a message with these elements, and fixed values for the others that its type needs.
    pub fn encode(&self, header: Header, buffer: &mut [u8]) -> Result<usize, Error> {
        let write = if header.kind.version() == 1 { v1::write } else { v2::write };
        header.encode(buffer, |writer| write(self, header.kind, writer))
    }

    /// Takes the handset's addresses. Zeros ask the network to choose.
    pub(super) fn set_addresses(&mut self, ipv4: Option<&[u8; 4]>, ipv6: Option<&[u8; 16]>) {
        self.ipv4 = ipv4.map(|&octets| Ipv4Addr::from(octets)).filter(|ip| !ip.is_unspecified());
        self.ipv6 = ipv6.map(|&octets| Ipv6Addr::from(octets)).filter(|ip| !ip.is_unspecified());
    }
}

/// An access point name. Two are equal when their labels are, whatever their case.
#[derive(Clone, Copy)]
pub struct Apn<'a> {
    bytes: &'a [u8],
    dotted: bool,
}

impl<'a> Apn<'a> {
    /// A name with dots between its labels.
    pub const fn new(name: &'a str) -> Self {
        Self { bytes: name.as_bytes(), dotted: true }
    }

    pub(super) const fn from_labels(bytes: &'a [u8]) -> Self {
        Self { bytes, dotted: false }
    }

    /// Its labels.
    pub fn labels(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        let Self { bytes: mut rest, dotted } = *self;
        std::iter::from_fn(move || {
            let (&length, after) = rest.split_first()?;
            let label;
            if dotted {
                label = rest.split(|&byte| byte == b'.').next()?;
                rest = rest.get(label.len() + 1..).unwrap_or_default();
            } else {
                (label, rest) = after.split_at(after.len().min(length.into()));
            }
            Some(label)
        })
    }

    pub(super) fn write(&self, writer: &mut Writer) -> Result<(), Error> {
        self.labels().try_for_each(|label| writer.prefixed_bytes(1, label, "GTP APN label"))
    }
}

impl PartialEq for Apn<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.labels().count() == other.labels().count()
            && self.labels().zip(other.labels()).all(|(a, b)| a.eq_ignore_ascii_case(b))
    }
}

impl Eq for Apn<'_> {}

impl fmt::Display for Apn<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, label) in self.labels().enumerate() {
            if index > 0 {
                f.write_char('.')?;
            }
            label.escape_ascii().fmt(f)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Apn<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}

/// The IMEISV form of `imei`, with software version 01.
pub(super) fn imeisv(imei: Imei) -> [u8; 8] {
    let mut octets = imei.to_tbcd();
    octets[7] = 0x10;
    octets
}

/// The address that `octets` hold, if they have the size of one.
pub(super) fn ip_address(octets: &[u8]) -> Option<IpAddr> {
    let ipv4 = <[u8; 4]>::try_from(octets).map(IpAddr::from);
    ipv4.or_else(|_| <[u8; 16]>::try_from(octets).map(IpAddr::from)).ok()
}
