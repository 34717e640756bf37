//! The fields of an ASN.1 message that came before its fault.

use std::borrow::Cow;

use sostrace_codec::asn1::{Step, Type, Value};
use sostrace_codec::identity::{Imei, Imsi};

/// How many fields are kept. Those that name a call come first in every message.
const MOST_FIELDS: usize = 128;

pub struct Salvage<'a>(Vec<Field<'a>>);

struct Field<'a> {
    /// The name of the field, and of the one around it.
    names: [&'static str; 2],
    type_name: &'static str,
    value: Value<'a>,
}

impl<'a> Salvage<'a> {
    pub fn of(root: &'static Type, bytes: &'a [u8]) -> Self {
        let mut fields = Vec::new();
        // The fault is known already.
        let _ = root.trace(bytes, &mut |field| {
            let mut members = field.path.iter().rev().filter_map(|step| match step {
                Step::Member(name) => Some(*name),
                _ => None,
            });
            let names = [(); 2].map(|()| members.next().unwrap_or_default());
            if fields.len() < MOST_FIELDS {
                fields.push(Field { names, type_name: field.type_name(), value: field.value });
            }
        });
        Self(fields)
    }

    /// The values of this name or type, and those of a CHOICE of this name.
    fn values(&self, name: &str) -> impl Iterator<Item = Value<'a>> {
        let is_named =
            move |field: &&Field<'a>| field.names.contains(&name) || field.type_name == name;
        self.0.iter().filter(is_named).map(|field| field.value)
    }

    pub fn has(&self, name: &str) -> bool {
        self.values(name).next().is_some()
    }

    pub fn number(&self, name: &str) -> Option<i64> {
        self.values(name).find_map(|value| match value {
            Value::Integer(number) | Value::Enumerated(number) => Some(number),
            Value::Boolean(value) => Some(value.into()),
            _ => None,
        })
    }

    pub fn octets(&self, name: &str) -> Option<Cow<'a, [u8]>> {
        self.values(name).find_map(|value| match value {
            Value::Octets(octets) => Some(octets.to_cow()),
            _ => None,
        })
    }

    pub fn imsi(&self) -> Option<Imsi> {
        Imsi::from_tbcd(&self.octets("IMSI")?).ok()
    }

    pub fn imei(&self) -> Option<Imei> {
        Imei::from_tbcd(&self.octets("IMEI")?).ok()
    }
}
