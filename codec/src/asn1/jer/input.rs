//! Reads JSON values as the types that descriptors ask for.

use std::fmt;

pub(in crate::asn1) use super::Json;
use super::UNKNOWN;
use super::tamper::Tamper;
use crate::asn1::error::Problem;
use crate::asn1::schema::{Entry, Key, Member, Presence, Protocol, Shape, Size};
use crate::asn1::trace::{MAX_DEPTH, TOO_DEEP};
use crate::asn1::{Error, ErrorKind, Step, Type};

/// What the BER and PER encoders of JER share.
pub(in crate::asn1) struct Input {
    root: &'static str,
    pub protocol: &'static Protocol,
    path: Vec<Step>,
    /// The latest code that selects the type of an open type, as some table has it.
    key: Option<Key<'static>>,
    tamper: Option<(Vec<Step>, Tamper)>,
}

/// The members of a SEQUENCE's JSON object, checked against the type.
pub(in crate::asn1) struct Members<'j> {
    object: &'j Json,
    /// The unknown extensions, in order.
    pub unknown: Vec<(u32, Vec<u8>)>,
}

pub(in crate::asn1) enum Alternative<'j> {
    Known(usize, &'j Json),
    Unknown(u32, Vec<u8>),
}

impl Input {
    pub fn new(of: &'static Type, tamper: Option<(&[Step], Tamper)>) -> Self {
        let tamper = tamper.map(|(path, tamper)| (path.to_vec(), tamper));
        Self { root: of.name, protocol: of.protocol, path: Vec::new(), key: None, tamper }
    }

    /// What is to be done wrongly to the field that was last entered.
    pub fn tamper(&self) -> Option<Tamper> {
        self.tamper.as_ref().filter(|(path, _)| *path == self.path).map(|(_, tamper)| *tamper)
    }

    pub fn enter(&mut self, step: Step) -> Result<(), Error> {
        self.check((self.path.len() == MAX_DEPTH).then_some(TOO_DEEP))?;
        self.path.push(step);
        Ok(())
    }

    pub fn leave(&mut self) {
        self.path.pop();
    }

    pub fn check(&self, problem: Option<Problem>) -> Result<(), Error> {
        problem.map_or(Ok(()), |own| Err(Error::new(self.root, &self.path, None, own.describe())))
    }

    fn mismatch(&self, expected: impl Into<String>, found: impl fmt::Display) -> Error {
        Error::new(
            self.root,
            &self.path,
            None,
            (ErrorKind::Malformed, expected.into(), found.to_string()),
        )
    }

    pub fn note_key(&mut self, member: &Member, key: Key<'_>) {
        if member.table.is_some() {
            self.key = self.protocol.entry(member.table, key).map(|entry: &Entry| entry.key);
        }
    }

    /// The type that the latest code selects for this open type.
    pub fn select(&mut self, open: &Member) -> Option<&'static Member> {
        self.protocol.entry(open.table, self.key.take()?)?.value
    }

    pub fn null(&self, json: &Json) -> Result<(), Error> {
        if *json == Json::Null { Ok(()) } else { Err(self.mismatch("null", json)) }
    }

    pub fn boolean(&self, json: &Json) -> Result<bool, Error> {
        let Json::Boolean(value) = json else { return Err(self.mismatch("true or false", json)) };
        Ok(*value)
    }

    pub fn number(&self, json: &Json) -> Result<i64, Error> {
        let Json::Number(value) = json else { return Err(self.mismatch("an integer", json)) };
        Ok(*value)
    }

    pub fn text<'j>(&self, json: &'j Json) -> Result<&'j str, Error> {
        let Json::String(text) = json else { return Err(self.mismatch("a string", json)) };
        Ok(text)
    }

    pub fn elements<'j>(&self, json: &'j Json) -> Result<&'j [Json], Error> {
        let Json::Array(elements) = json else { return Err(self.mismatch("an array", json)) };
        Ok(elements)
    }

    pub fn octets(&self, json: &Json) -> Result<Vec<u8>, Error> {
        let digit = |digit: u8| char::from(digit).to_digit(16);
        let octet = |pair: &[u8]| Some((digit(pair[0])? << 4 | digit(*pair.get(1)?)?) as u8);
        let octets =
            self.text(json).ok().and_then(|hex| hex.as_bytes().chunks(2).map(octet).collect());
        octets.ok_or_else(|| self.mismatch("a string of pairs of hexadecimal digits", json))
    }

    /// The octets of a BIT STRING, and the number of its bits.
    pub fn bits(&self, json: &Json, size: Size) -> Result<(Vec<u8>, usize), Error> {
        let (octets, len) = match (json, json.member("value"), json.member("length")) {
            (Json::Object(members), Some(value), Some(len)) if members.len() == 2 => {
                (self.octets(value)?, self.number(len)?)
            }
            (Json::String(_), ..) if size.is_fixed() => (self.octets(json)?, size.max.into()),
            _ => return Err(self.mismatch("an object with `value` and `length`", json)),
        };
        let padding = (octets.len() as i64 * 8).saturating_sub(len);
        let is_padding = |last: &u8| i64::from(last.trailing_zeros()) >= padding;
        if !(0..8).contains(&padding) || !octets.last().map_or(len == 0, is_padding) {
            let expected = format!("{len} bits, padded with zeros to whole octets");
            return Err(self.mismatch(expected, Json::text(crate::asn1::Octets::new(&octets))));
        }
        Ok((octets, len as usize))
    }

    /// The contents octets of an OBJECT IDENTIFIER.
    #[cfg(feature = "map")]
    pub fn object_identifier(&self, json: &Json) -> Result<Vec<u8>, Error> {
        let arcs: Option<Vec<u128>> =
            self.text(json)?.split('.').map(|arc| arc.parse().ok()).collect();
        let (both, rest) = match arcs.as_deref() {
            Some([first @ (0 | 1), second @ ..40, rest @ ..]) => (Some(first * 40 + second), rest),
            Some([2, second, rest @ ..]) => (second.checked_add(80), rest),
            _ => (None, &[][..]),
        };
        let both = both.ok_or_else(|| self.mismatch("an object identifier such as 1.2.3", json))?;
        let base_128 = |arc: u128| {
            let digits = (0..=arc.max(1).ilog2() / 7).rev();
            digits.map(move |digit| (arc >> (7 * digit)) as u8 & 0x7f | u8::from(digit > 0) << 7)
        };
        Ok(std::iter::once(both).chain(rest.iter().copied()).flat_map(base_128).collect())
    }

    pub fn enumerated(&self, json: &Json, of: &Type) -> Result<i64, Error> {
        let Shape::Enumerated { items, extensible, .. } = of.shape else {
            return self.number(json);
        };
        let name = self.text(json).unwrap_or_default();
        let unknown = name.strip_prefix(UNKNOWN).and_then(|number| number.parse::<i32>().ok());
        let unknown =
            unknown.filter(|_| extensible).map(|number| i64::from(number) + of.first_unknown());
        let unknown = unknown.filter(|number| of.item_name(*number).is_none());
        let known = items.iter().find(|item| item.1 == name).map(|item| item.0);
        known
            .or(unknown)
            .ok_or_else(|| self.mismatch(one_of(items.iter().map(|item| item.1)), json))
    }

    pub fn alternative<'j>(
        &self,
        json: &'j Json,
        alternatives: &[Member],
        extensible: bool,
    ) -> Result<Alternative<'j>, Error> {
        let Some([(name, value)]) = json.as_object() else {
            return Err(self.mismatch("an object with one member", json));
        };
        match (alternatives.iter().position(|own| own.name == name), unknown_index(name)) {
            (Some(index), _) => Ok(Alternative::Known(index, value)),
            (_, Some(index)) if extensible => Ok(Alternative::Unknown(index, self.octets(value)?)),
            _ => Err(self.unknown_name(name, alternatives)),
        }
    }

    pub fn members<'j>(
        &self,
        json: &'j Json,
        members: &[Member],
        extensible: bool,
    ) -> Result<Members<'j>, Error> {
        let object = json.as_object().ok_or_else(|| self.mismatch("an object", json))?;
        let (mut seen, mut unknown) = (vec![false; members.len()], Vec::new());
        let twice = |name: &str| self.mismatch("each member once", format!("{name:?} twice"));
        for (name, value) in object {
            match (members.iter().position(|own| own.name == name), unknown_index(name)) {
                (Some(index), _) if seen[index] => return Err(twice(name)),
                (Some(index), _) => seen[index] = true,
                (_, Some(index)) if extensible => unknown.push((index, self.octets(value)?)),
                _ => return Err(self.unknown_name(name, members)),
            }
        }
        unknown.sort();
        match unknown.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(pair) => Err(twice(&Step::Extension(pair[0].0).to_string())),
            None => Ok(Members { object: json, unknown }),
        }
    }

    fn unknown_name(&self, name: &str, known: &[Member]) -> Error {
        self.mismatch(one_of(known.iter().map(|own| own.name)), Json::text(name))
    }
}

fn unknown_index(name: &str) -> Option<u32> {
    name.strip_prefix(UNKNOWN)?.parse().ok()
}

fn one_of<'n>(names: impl Iterator<Item = &'n str>) -> String {
    match names.collect::<Vec<_>>().join(", ") {
        names if names.is_empty() => "no member".to_owned(),
        names => format!("one of {names}"),
    }
}

impl<'j> Members<'j> {
    /// The member's value, unless it is absent or its DEFAULT.
    pub fn get(&self, member: &Member) -> Option<&'j Json> {
        let value = self.object.member(member.name)?;
        match (member.presence, member.kind, value) {
            (
                Presence::Default(number),
                crate::asn1::schema::Kind::Named(named),
                Json::String(name),
            ) if named.item_name(number) == Some(name) => None,
            _ => Some(value),
        }
    }
}

impl Json {
    fn as_object(&self) -> Option<&[(std::borrow::Cow<'static, str>, Self)]> {
        if let Self::Object(members) = self { Some(members) } else { None }
    }

    fn member(&self, name: &str) -> Option<&Self> {
        self.as_object()?.iter().find(|member| member.0 == name).map(|member| &member.1)
    }
}

/// As an error names it: short, and with control characters escaped.
impl fmt::Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Boolean(value) => value.fmt(f),
            Self::Number(value) => value.fmt(f),
            Self::String(text) => match text.char_indices().nth(64) {
                Some((cut, _)) => write!(f, "{:?}...", &text[..cut]),
                None => write!(f, "{text:?}"),
            },
            Self::Array(_) => f.write_str("an array"),
            Self::Object(members) => write!(f, "an object with {} members", members.len()),
        }
    }
}
