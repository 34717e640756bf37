//! Decoding and encoding of whole values.

use alloc::vec::Vec;

use super::wire::{Rules, Wire};
use super::{Error, ErrorKind, Field, Type};

/// The longest encoding that is read or written, in octets.
pub const MAX_MESSAGE_LEN: usize = 16 << 20;

/// Decoding and encoding, for every SEQUENCE and CHOICE, in the encoding rules of its protocol.
pub trait Codec<'a>: Wire<'a> {
    /// Decodes and checks a whole value. Allocates only for an error.
    ///
    /// Anything after the value is an error, but for zero octets after a PER value.
    #[inline]
    fn decode(bytes: &'a [u8]) -> Result<Self, Error> {
        Self::Rules::decode(bytes)
    }

    /// Encodes to the start of `buffer` and returns the length. Allocates only for an error.
    ///
    /// A value outside its constraints is refused, and the error names the field. The rest of
    /// `buffer` may be overwritten.
    #[inline]
    fn encode(&self, buffer: &mut [u8]) -> Result<usize, Error> {
        write(self, buffer).map_err(|error| with_needed_size(error, self, "a buffer of"))
    }

    /// Encodes to a new vector.
    fn to_vec(&self) -> Result<Vec<u8>, Error> {
        grow(&mut |buffer| write(self, buffer))
    }

    /// Reports each field of an encoded value, up to the fault if it has one. See [`Type::trace`].
    fn trace(bytes: &'a [u8], mut visit: impl FnMut(&Field<'_, 'a>)) -> Result<(), Error> {
        Self::TYPE.trace(bytes, &mut visit)
    }

    /// This value in JER. Fails as [`encode`](Self::encode) does.
    #[cfg(any(feature = "serde", feature = "arbitrary"))]
    fn to_jer(&self) -> Result<super::Jer, Error> {
        Self::TYPE.decode_to_jer(&self.to_vec()?)
    }

    /// This type as a value.
    fn asn1_type() -> &'static Type {
        Self::TYPE
    }

    /// Sets fields within an expression: `Qos::new(false, false).with(|qos| ...)`.
    #[must_use]
    fn with(mut self, set: impl FnOnce(&mut Self)) -> Self {
        set(&mut self);
        self
    }
}

impl<'a, T: Wire<'a>> Codec<'a> for T {}

#[inline]
fn write<'a, T: Wire<'a>>(value: &T, buffer: &mut [u8]) -> Result<usize, Error> {
    T::Rules::encode(buffer, T::TYPE, |writer| value.write(writer))
}

/// If the room was too small, finds out how much `value` needs.
#[cold]
fn with_needed_size<'a>(error: Error, value: &impl Wire<'a>, room: &str) -> Error {
    match (error.kind() == ErrorKind::BufferTooSmall).then(|| value.to_vec()) {
        Some(Ok(bytes)) => error.expecting(format!("{room} {} octets", bytes.len())),
        _ => error,
    }
}

/// Runs `encode` on ever larger buffers until one is large enough.
pub(super) fn grow(
    encode: &mut dyn FnMut(&mut [u8]) -> Result<usize, Error>,
) -> Result<Vec<u8>, Error> {
    let mut buffer = vec![0; 256];
    loop {
        match encode(&mut buffer) {
            Err(error) if error.kind() == ErrorKind::BufferTooSmall => {
                buffer.resize(buffer.len() * 4, 0);
            }
            result => {
                buffer.truncate(result?);
                return Ok(buffer);
            }
        }
    }
}

/// An ENUMERATED type and the numbers of its values.
///
/// In BER the number is the one on the wire. In PER it is the value's position, counted from 0
/// through the root and on through the extensions.
pub trait Enumerated: Copy {
    /// This type as a value.
    const ASN1_TYPE: &'static Type;

    /// The number of this value.
    fn number(self) -> i32;

    /// The value with this number. An extensible type has a value for every number.
    fn from_number(number: i32) -> Option<Self>;

    /// Its identifier in the standard, unless it is unrecognized.
    fn name(self) -> Option<&'static str> {
        Self::ASN1_TYPE.item_name(self.number().into())
    }
}

/// Room for the encodings that an outer message borrows: TCAP parameters and protocol IEs.
#[derive(Debug)]
pub struct Scratch<'a>(&'a mut [u8]);

impl<'a> Scratch<'a> {
    /// Hands out `buffer` piece by piece.
    pub fn new(buffer: &'a mut [u8]) -> Self {
        Self(buffer)
    }

    /// Encodes `value` into the room that is left.
    pub fn encode<'v>(&mut self, value: &impl Codec<'v>) -> Result<&'a [u8], Error> {
        self.fill(|buffer| write(value, buffer))
            .map_err(|error| with_needed_size(error, value, "room in the Scratch for"))
    }

    pub(crate) fn fill(
        &mut self,
        encode: impl FnOnce(&mut [u8]) -> Result<usize, Error>,
    ) -> Result<&'a [u8], Error> {
        let len = encode(self.0)?;
        let (used, left) = core::mem::take(&mut self.0).split_at_mut(len);
        self.0 = left;
        Ok(used)
    }
}
