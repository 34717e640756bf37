//! Every decoder, grouped into targets. None may panic, and what one reads must be written to
//! something that reads the same.

pub(crate) mod asn1;
mod carriers;
mod floor;
mod sbi;
pub(crate) mod sip;
pub(crate) mod values;
pub(crate) mod xml;

pub use asn1::{ASN1_CARRIERS, JER, LPP, TCAP};
pub use carriers::CARRIERS;
pub use floor::FLOOR;
pub use sbi::SBI;
pub use sip::SIP;
pub use values::VALUES;
pub use xml::XML;

/// All groups.
pub const GROUPS: [Group; 10] =
    [LPP, TCAP, ASN1_CARRIERS, JER, SIP, XML, CARRIERS, VALUES, SBI, FLOOR];

/// The name of what a decoder reads, and the check of one input.
type Decoder = (&'static str, fn(&[u8]));

/// The decoders of one target. If there are several, the first octet of an input selects one.
pub struct Group {
    /// The name of the target.
    pub target: &'static str,
    decoders: &'static [Decoder],
}

impl Group {
    /// Checks one input of the target.
    pub fn check(&self, input: &[u8]) {
        match (self.decoders, input) {
            ([(_, check)], _) => check(input),
            (all, [selector, bytes @ ..]) => all[usize::from(*selector) % all.len()].1(bytes),
            (_, []) => {}
        }
    }

    /// The input that gives `bytes` to the decoder of this name, if the group has it.
    pub fn input(&self, decoder: &str, bytes: &[u8]) -> Option<Vec<u8>> {
        let selector = self.decoders.iter().position(|(name, _)| *name == decoder)?;
        let selector = (self.decoders.len() > 1).then_some(selector as u8);
        Some(selector.iter().chain(bytes).copied().collect())
    }
}
