//! MTP3 messages (ITU-T Q.704): the service information octet and the routing label.

use super::Variant;
use crate::carrier::{Error, Reader, Writer, codes};

codes! {
    /// The service indicator: which user part a message is for.
    Service(u8) {
        MANAGEMENT = 0 "MTP3 management",
        TEST = 1 "MTP3 test",
        SPECIAL_TEST = 2 "MTP3 special test",
        SCCP = 3 "SCCP",
        TUP = 4 "TUP",
        ISUP = 5 "ISUP",
        AAL2 = 12 "ALCAP",
        BICC = 13 "BICC",
        H248 = 14 "H.248",
    }
}

/// A user part's message with its routing, as MTP3 or M3UA carries it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transfer<'a> {
    /// The user part.
    pub service: Service,
    /// The network indicator: 0 international, 2 national.
    pub network: u8,
    /// The message priority, where the network uses one.
    pub priority: u8,
    /// The originating point code.
    pub origin: u32,
    /// The destination point code.
    pub destination: u32,
    /// The signalling link selection.
    pub link_selection: u8,
    /// The user part's message.
    pub data: &'a [u8],
}

impl<'a> Transfer<'a> {
    /// A message in the national network.
    pub const fn new(service: Service, origin: u32, destination: u32, data: &'a [u8]) -> Self {
        Self { service, network: 2, priority: 0, origin, destination, link_selection: 0, data }
    }

    /// Reads a message from its service information octet on.
    pub fn decode(bytes: &'a [u8], variant: Variant) -> Result<Self, Error> {
        const LABEL: &str = "MTP3 routing label";
        let mut reader = Reader::new(bytes);
        let octet = reader.u8("MTP3 service information")?;
        let (destination, origin, link_selection) = if variant == Variant::Itu {
            let label = reader.le(4, LABEL)?;
            (label & 0x3fff, label >> 14 & 0x3fff, (label >> 28) as u8)
        } else {
            let width = variant.point_code_octets();
            (reader.le(width, LABEL)?, reader.le(width, LABEL)?, reader.u8(LABEL)?)
        };
        Ok(Self {
            network: octet >> 6,
            priority: octet >> 4 & 3,
            link_selection,
            ..Self::new(Service(octet & 15), origin, destination, reader.rest())
        })
    }

    /// Writes the message from its service information octet on.
    pub fn encode(&self, variant: Variant, buffer: &mut [u8]) -> Result<usize, Error> {
        const LABEL: &str = "MTP3 routing label";
        let mut writer = Writer::new(buffer);
        let octet = writer.fit(self.network, 2, "MTP3 network indicator")? << 6
            | writer.fit(self.priority, 2, "MTP3 priority")? << 4
            | writer.fit(self.service.0, 4, "MTP3 service indicator")?;
        writer.u8(octet, "MTP3 service information")?;
        let bits = variant.point_code_bits();
        let destination = writer.fit(self.destination, bits, "MTP3 destination point code")?;
        let origin = writer.fit(self.origin, bits, "MTP3 originating point code")?;
        if variant == Variant::Itu {
            let link = writer.fit(u32::from(self.link_selection), 4, "MTP3 link selection")?;
            writer.le(link << 28 | origin << 14 | destination, 4, LABEL)?;
        } else {
            writer.le(destination, variant.point_code_octets(), LABEL)?;
            writer.le(origin, variant.point_code_octets(), LABEL)?;
            writer.u8(self.link_selection, LABEL)?;
        }
        writer.put(self.data, "MTP3 user data")?;
        Ok(writer.length())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::carrier::testing::{encoded, octets};

    #[test]
    fn each_variant_has_its_own_label() {
        let transfer = Transfer { link_selection: 9, ..Transfer::new(Service::ISUP, 1, 2, &[7]) };
        for (variant, text) in [
            (Variant::Itu, "85 02400090 07"),
            (Variant::Ansi, "85 020000 010000 09 07"),
            (Variant::Japan, "85 0200 0100 09 07"),
        ] {
            assert_eq!(Transfer::decode(&octets(text), variant), Ok(transfer));
            assert_eq!(encoded(|buffer| transfer.encode(variant, buffer)), octets(text));
        }
    }

    #[test]
    fn a_point_code_must_fit_its_variant() {
        let error = Transfer::new(Service::SCCP, 16384, 1, &[]).encode(Variant::Itu, &mut [0; 9]);
        assert_eq!(error.unwrap_err().field(), "MTP3 originating point code");
    }
}
