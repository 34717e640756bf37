//! One message of any protocol as a tree of fields, with values in their units.
//!
//! ```
//! use sostrace::{Protocol, dissect::dissect};
//!
//! let tree = dissect(Protocol::Lpp, &[0xd0, 0x01, 0x00, 0x30, 0x40]);
//! assert_eq!(tree.fault, None);
//! assert!(tree.to_string().contains("abortCause: undefined"));
//! ```

mod asn1;
mod carriers;
mod documents;
mod floor;
mod opaque;
mod sbi;
mod sip;
mod units;

use std::fmt::{self, Display};

use serde::Serialize;
use sostrace_codec::asn1::Type;
use sostrace_codec::{Codec, lcsap, lpp, nas, ngap, ranap, s1ap, tcap, ulp};

use crate::Protocol;
use crate::text::Printable;

/// A message, or a field of one. Its text comes from the trace and is not escaped, but `Display`
/// escapes it for a terminal.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Node {
    /// Its name in the standard.
    pub name: String,
    /// Its value; empty if it only holds other fields.
    pub value: String,
    /// The fields in it, as far as they could be read.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub children: Vec<Node>,
    /// Why it is invalid. A message inside another has its own fault, which is not its carrier's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fault: Option<String>,
    /// Where it starts, in bits from the start of the innermost message that holds it. Only
    /// [`Self::with_offsets`] gives it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bit_offset: Option<usize>,
    /// Its bits on the wire, likewise. A field at which the message breaks has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bit_length: Option<usize>,
    #[serde(skip)]
    place: Place,
}

/// A field's first bit and the one after its last, where they are known.
#[derive(Clone, Copy, Debug, Default, Eq)]
struct Place {
    start: Option<usize>,
    end: Option<usize>,
}

/// Two encodings of one value give equal trees.
impl PartialEq for Place {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Place {
    /// From the start of `first` to the end of `last`, which are parts of `message`.
    fn within(message: &[u8], first: &[u8], last: &[u8]) -> Self {
        let bit = |at: *const u8| {
            at.addr().checked_sub(message.as_ptr().addr()).filter(|&it| it <= message.len())
        };
        let [start, end] = [first.as_ptr(), last.as_ptr_range().end].map(|at| Some(8 * bit(at)?));
        Self { start, end }
    }
}

/// Takes a message apart, with the messages inside it.
pub fn dissect(protocol: Protocol, bytes: &[u8]) -> Node {
    match protocol {
        Protocol::Sip => sip::message(bytes),
        Protocol::Map | Protocol::Tcap => dissect_as(tcap::TcMessage::asn1_type(), bytes),
        Protocol::Ranap => dissect_as(ranap::RanapPdu::asn1_type(), bytes),
        Protocol::Lcsap => dissect_as(lcsap::LcsApPdu::asn1_type(), bytes),
        Protocol::S1ap => dissect_as(s1ap::S1apPdu::asn1_type(), bytes),
        Protocol::Ngap => dissect_as(ngap::NgapPdu::asn1_type(), bytes),
        Protocol::Ulp => dissect_as(ulp::UlpPdu::asn1_type(), bytes),
        Protocol::Lpp => dissect_as(lpp::LppMessage::asn1_type(), bytes),
        Protocol::Isup => carriers::isup(bytes),
        Protocol::Diameter => carriers::diameter(bytes),
        Protocol::Gtp => carriers::gtp(bytes),
        Protocol::NasEps => carriers::nas(nas::System::Eps, bytes),
        Protocol::Nas5gs => carriers::nas(nas::System::FiveGs, bytes),
        Protocol::Mlp => documents::mlp(bytes),
        Protocol::Held => documents::held(bytes),
        Protocol::Lost => documents::lost(bytes),
        Protocol::Sbi => sbi::body(bytes),
        Protocol::Floor => floor::datagram(bytes),
        Protocol::Rtp => floor::rtp(bytes),
    }
}

/// Takes apart a value of any ASN.1 type of the codec.
pub fn dissect_as(of: &'static Type, bytes: &[u8]) -> Node {
    asn1::tree(of, bytes)
}

/// Takes apart a PIDF-LO document that stands alone.
pub fn dissect_pidf_lo(bytes: &[u8]) -> Node {
    documents::pidf(bytes)
}

impl Node {
    /// The same tree with the offset and the length of each ASN.1 field, SIP header and body, and
    /// Diameter AVP.
    #[must_use]
    pub fn with_offsets(self) -> Self {
        let Place { start, end } = self.place;
        Self {
            bit_offset: start,
            bit_length: start.zip(end).and_then(|(start, end)| end.checked_sub(start)),
            children: self.children.into_iter().map(Self::with_offsets).collect(),
            ..self
        }
    }

    fn new(name: impl Display, value: impl Display) -> Self {
        Self { name: name.to_string(), value: value.to_string(), ..Self::default() }
    }

    /// A node that `fill` gives its fields, or as many as come before its error.
    fn read<E: Display>(name: &str, fill: impl FnOnce(&mut Self) -> Result<(), E>) -> Self {
        let mut node = Self::new(name, "");
        if let Err(error) = fill(&mut node) {
            node.fault = Some(error.to_string());
        }
        node
    }

    /// Adds a field and returns it.
    fn add(&mut self, name: impl Display, value: impl Display) -> &mut Self {
        let index = self.children.len();
        self.children.push(Self::new(name, value));
        &mut self.children[index]
    }

    /// Adds a field for each value, of which an `Option` has at most one.
    fn add_each(&mut self, name: &str, values: impl IntoIterator<Item = impl Display>) {
        self.children.extend(values.into_iter().map(|value| Self::new(name, value)));
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, indent: usize) -> fmt::Result {
        let colon = if self.value.is_empty() { "" } else { ": " };
        write!(f, "{:indent$}{}{colon}{}", "", Printable(&self.name), Printable(&self.value))?;
        match (self.bit_offset, self.bit_length) {
            (Some(offset), Some(length)) => writeln!(f, "  [bit {offset}, length {length}]"),
            (Some(offset), None) => writeln!(f, "  [bit {offset}]"),
            (None, _) => writeln!(f),
        }?;
        self.children.iter().try_for_each(|child| child.write(f, indent + 2))?;
        self.fault
            .iter()
            .try_for_each(|fault| writeln!(f, "{:indent$}error: {}", "", Printable(fault)))
    }
}

/// An indented line for each field, and after the fields that were read, the fault.
impl Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, 0)
    }
}
