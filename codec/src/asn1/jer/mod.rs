//! The JSON Encoding Rules (X.697), to and from encoded values.

#[cfg(feature = "arbitrary")]
pub(crate) mod arbitrary;
pub(super) mod input;
#[cfg(feature = "serde")]
mod serde;
#[cfg_attr(not(feature = "generate"), allow(dead_code))]
pub(crate) mod tamper;

use std::borrow::Cow;
use std::fmt;

use self::tamper::Tamper;
use super::codec::grow;
use super::schema::{Encoding, Kind};
use super::{Codec, Encoded, Error, Field, Octets, Step, Type, Value, per};

/// Marks an unknown extension or enumeration value, before its number.
pub(crate) const UNKNOWN: &str = "_ext_";

/// A value in JER. With the `serde` feature it serializes as, and deserializes from, that JSON.
///
/// DEFAULT values are written out. An unknown extension is the member `_ext_N` with its encoding
/// in hexadecimal, and an unknown enumeration value is the string `_ext_N`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Jer(pub(crate) Json);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Json {
    Null,
    Boolean(bool),
    Number(i64),
    String(Cow<'static, str>),
    Array(Vec<Json>),
    Object(Vec<(Cow<'static, str>, Json)>),
}

impl Type {
    /// Decodes a value of this type to JER.
    pub fn decode_to_jer(&'static self, bytes: &[u8]) -> Result<Jer, Error> {
        // The values on the way to the latest field, each not yet added to its parent.
        let mut open = Vec::new();
        self.trace(bytes, &mut |field| {
            close_to(&mut open, field.path.len());
            open.push((field.path.last().copied(), Json::of(field)));
        })?;
        close_to(&mut open, 1);
        Ok(Jer(open.pop().map_or(Json::Null, |root| root.1)))
    }

    /// Encodes a value of this type from JER. A value outside its constraints is refused.
    pub fn encode_from_jer(&'static self, value: &Jer) -> Result<Vec<u8>, Error> {
        self.encode_tampered(value, None)
    }

    /// The same, with one field written wrongly on purpose.
    pub(crate) fn encode_tampered(
        &'static self,
        value: &Jer,
        tamper: Option<(&[Step], Tamper)>,
    ) -> Result<Vec<u8>, Error> {
        grow(&mut |buffer| {
            let (input, root) = (input::Input::new(self, tamper), &self.root());
            match self.protocol.encoding {
                #[cfg(feature = "map")]
                Encoding::Ber => super::ber::from_jer(input, root, &value.0, buffer),
                Encoding::UnalignedPer | Encoding::AlignedPer => {
                    per::from_jer(input, root, &value.0, buffer)
                }
            }
        })
    }
}

fn close_to(open: &mut Vec<(Option<Step>, Json)>, depth: usize) {
    while open.len() > depth
        && let Some((Some(step), child)) = open.pop()
    {
        match (open.last_mut(), step) {
            (Some((_, Json::Array(elements))), _) => elements.push(child),
            (Some((_, Json::Object(members))), Step::Member(name)) => {
                members.push((name.into(), child))
            }
            (Some((_, Json::Object(members))), _) => members.push((step.to_string().into(), child)),
            _ => {}
        }
    }
}

impl Json {
    /// A field's own value; a constructed one is still empty.
    fn of(field: &Field<'_, '_>) -> Self {
        match field.value {
            Value::Sequence | Value::Choice => Self::Object(Vec::new()),
            Value::List => Self::Array(Vec::new()),
            Value::Null => Self::Null,
            Value::Boolean(value) => Self::Boolean(value),
            Value::Integer(value) => Self::Number(value),
            Value::Enumerated(number) => match (field.label, field.member.kind) {
                (None, Kind::Named(named)) => {
                    Self::text(format_args!("{UNKNOWN}{}", number - named.first_unknown()))
                }
                (label, _) => Self::String(label.unwrap_or_default().into()),
            },
            Value::Bits(bits) => {
                let fixed = matches!(field.member.kind, Kind::Bits(size) if size.is_fixed());
                Self::bits(&bits.octets().collect::<Vec<_>>(), bits.len(), fixed)
            }
            Value::Octets(octets) | Value::Opaque(octets) => Self::text(octets),
            Value::Text(text) => Self::text(text),
            Value::ObjectIdentifier(id) => Self::text(id),
        }
    }

    pub(crate) fn text(text: impl fmt::Display) -> Self {
        Self::String(text.to_string().into())
    }

    pub(crate) fn bits(octets: &[u8], len: usize, fixed: bool) -> Self {
        let value = Self::text(Octets::new(octets));
        if fixed {
            return value;
        }
        Self::Object(vec![("value".into(), value), ("length".into(), Self::Number(len as i64))])
    }
}

impl Type {
    /// The enumeration number that `_ext_0` stands for.
    pub(crate) fn first_unknown(&self) -> i64 {
        match (&self.shape, self.protocol.encoding) {
            (
                super::schema::Shape::Enumerated { root, .. },
                Encoding::UnalignedPer | Encoding::AlignedPer,
            ) => *root as i64,
            _ => 0,
        }
    }
}

impl<'a, T: Codec<'a>> Encoded<T> {
    /// Encodes a value that is given in JER.
    pub fn from_jer(value: &Jer) -> Result<Self, Error> {
        Self::from_bytes(T::TYPE.encode_from_jer(value)?)
    }
}
