//! Object identifiers and opaque BER, to and from the types of asn1-rs.

use std::borrow::Cow;

use asn1_rs::{Any, FromBer, Oid, ToDer};

use super::ber::Header;
use super::error::Problem;
use super::{Error, ErrorKind, ObjectIdentifier, Offset, Scratch};

impl<'a> From<ObjectIdentifier<'a>> for Oid<'a> {
    fn from(id: ObjectIdentifier<'a>) -> Self {
        Self::new(Cow::Borrowed(id.as_bytes()))
    }
}

impl<'a> From<&'a Oid<'_>> for ObjectIdentifier<'a> {
    fn from(id: &'a Oid<'_>) -> Self {
        Self::new(id.as_bytes())
    }
}

/// Reads the one element that `encoding` is. `name` is the field that holds it.
pub(crate) fn read<'a>(name: &'static str, encoding: &'a [u8]) -> Result<Any<'a>, Error> {
    let error = |problem, at| Error::new(name, &[], Some(Offset::Octet(at)), problem);
    // Our own reader goes first: it says where a fault is, and refuses tags that would wrap around.
    let (_, end) = Header::read(encoding)
        .and_then(|header| header.extent(encoding))
        .map_err(|own| error(own.describe(), 0))?;
    if end < encoding.len() {
        return Err(error(Problem::Trailing(encoding.len() - end).describe(), end));
    }
    let malformed = |cause| (ErrorKind::Malformed, "a BER element".into(), format!("{cause}"));
    Any::from_ber(encoding).map(|(_, element)| element).map_err(|cause| error(malformed(cause), 0))
}

impl<'a> Scratch<'a> {
    /// Encodes a value of asn1-rs, for a place that holds opaque BER. Allocates while it works.
    pub fn encode_der(&mut self, value: &impl ToDer) -> Result<&'a [u8], Error> {
        let error = |problem| Error::new("opaque value", &[], None, problem);
        let encoding = value.to_der_vec().map_err(|cause| {
            error((ErrorKind::Constraint, "a value that asn1-rs encodes".into(), cause.to_string()))
        })?;
        self.fill(|buffer| {
            let (len, left) = (encoding.len(), buffer.len());
            let room = buffer.get_mut(..len).ok_or_else(|| {
                let expected = format!("room in the Scratch for {len} octets");
                error(Problem::BufferTooSmall(left).describe()).expecting(expected)
            })?;
            room.copy_from_slice(&encoding);
            Ok(len)
        })
    }
}
