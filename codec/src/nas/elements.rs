//! The optional information elements that end a NAS message (TS 24.007 clause 11.2).

use crate::carrier::{Error, Reader};

const ELEMENT: &str = "NAS information element";

/// How to find the end of each optional element of one message.
#[derive(Clone, Copy)]
pub(super) struct Elements {
    /// The elements without a length field, each with the size of its value.
    pub(super) fixed: &'static [(u8, usize)],
    /// Whether identifiers 0x70 to 0x7f have a length of two octets, as in EPS and 5GS.
    pub(super) extended: bool,
}

impl Elements {
    /// Visits each identifier and value. A one-octet element is all identifier.
    pub(super) fn walk<'a>(
        self,
        mut reader: Reader<'a>,
        mut visit: impl FnMut(u8, Reader<'a>),
    ) -> Result<(), Error> {
        while !reader.is_empty() {
            let id = reader.u8(ELEMENT)?;
            let value = match self.fixed.iter().find(|fixed| fixed.0 == id) {
                Some(&(_, size)) => reader.part(size, ELEMENT)?,
                None if id >= 0x80 => Reader::default(),
                None if id >= 0x70 && self.extended => reader.prefixed(2, ELEMENT)?,
                None => reader.prefixed(1, ELEMENT)?,
            };
            visit(id, value);
        }
        Ok(())
    }
}
