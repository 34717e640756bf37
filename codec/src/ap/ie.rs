//! Protocol IEs.

use super::ApplicationProtocol;
use crate::asn1::per::{Per, Reader, Writer};
use crate::asn1::prelude::*;
use crate::asn1::schema::{Encoding, Key, Protocol};
use crate::asn1::trace::locate;
use crate::asn1::wire::Element;
use crate::asn1::{Error, Scratch};

/// What a receiver does with a procedure or an IE that it does not understand.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Criticality {
    /// It refuses the procedure.
    #[default]
    Reject,
    /// It goes on without it.
    Ignore,
    /// It goes on without it, and tells the sender.
    Notify,
}

impl Criticality {
    pub(super) fn read(r: &mut Reader<'_>) -> Self {
        [Self::Reject, Self::Ignore, Self::Notify][r.index(3, false) as usize]
    }

    pub(super) fn write(self, w: &mut Writer<'_>) {
        w.index(self as i64, 3, false);
    }
}

/// Only generated IEs have the descriptors that reading and writing them needs.
pub trait Sealed {}

/// An IE of one protocol, with the type of its value: the structs of each protocol's `ie` module.
pub trait Ie: Copy + Sealed {
    /// The protocol that defines it.
    type Protocol: ApplicationProtocol;
    /// The type of its value.
    type Value<'a>: Element<'a, Rules = Per>;
    /// Its `ProtocolIE-ID`.
    const ID: u16;
    /// The criticality that most messages give it.
    const CRITICALITY: Criticality;
}

/// A protocol IE or a protocol extension, with its value still encoded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProtocolIe<'a> {
    /// Its `ProtocolIE-ID`.
    pub id: u16,
    /// Its criticality.
    pub criticality: Criticality,
    /// The encoding of its value.
    pub value: Octets<'a>,
}

impl<'a> ProtocolIe<'a> {
    /// The IE with this value, which is encoded into `scratch`.
    pub fn new<I: Ie>(
        _: I,
        value: &I::Value<'_>,
        scratch: &mut Scratch<'a>,
    ) -> Result<Self, Error> {
        let member = member_of::<I>();
        let encoding = scratch.fill(|buffer| {
            let mut writer = Writer::new(buffer, true);
            value.write_as(&mut writer, member);
            writer.finish().map_err(|(problem, trail)| trail.error(member, *problem))
        })?;
        Ok(Self::encoded(I::ID, I::CRITICALITY, encoding))
    }

    /// An IE whose value is encoded already.
    pub const fn encoded(id: u16, criticality: Criticality, value: &'a [u8]) -> Self {
        Self { id, criticality, value: Octets::new(value) }
    }

    /// The same with another criticality.
    #[must_use]
    pub const fn with_criticality(self, criticality: Criticality) -> Self {
        Self { criticality, ..self }
    }

    /// Its value, if it is that IE. An error's offset counts from the start of the value.
    pub fn get<I: Ie>(&self, _: I) -> Result<Option<I::Value<'a>>, Error> {
        if self.id != I::ID {
            return Ok(None);
        }
        let (member, mut reader) = (member_of::<I>(), Reader::within(self.value));
        let value = I::Value::read_as(&mut reader, member);
        match reader.fault() {
            None => Ok(Some(value)),
            Some(fault) => {
                Err(locate(member, I::Protocol::PDU.protocol, &self.value.to_cow(), fault))
            }
        }
    }
}

fn member_of<I: Ie>() -> &'static Member {
    let entry = I::Protocol::PDU.protocol.entry(Some(Table::Ies), Key::Number(I::ID.into()));
    entry.and_then(|entry| entry.value).unwrap_or(&VALUE)
}

const ID: Range = Range::new(0, 65535);

impl<'a> Wire<'a> for ProtocolIe<'a> {
    type Borrowing<'b> = ProtocolIe<'b>;
    type Rules = Per;
    const TYPE: &'static Type = &PROTOCOL_IE;

    fn read(r: &mut Reader<'a>) -> Self {
        Self { id: r.integer(ID) as u16, criticality: Criticality::read(r), value: r.opaque() }
    }

    fn write(&self, w: &mut Writer<'_>) {
        w.integer(self.id.into(), ID);
        self.criticality.write(w);
        w.opaque(&self.value);
    }
}

/// Tracing takes its tables from the outermost type, so the shared types need none.
pub(super) static SHARED: Protocol = Protocol { encoding: Encoding::AlignedPer, tables: &[] };

pub(super) const fn sequence(
    name: &'static str,
    members: &'static [Member],
    extensible: bool,
) -> Type {
    Type { name, protocol: &SHARED, shape: Shape::Sequence { members, extensible } }
}

static CRITICALITY_TYPE: Type = Type {
    name: "Criticality",
    protocol: &SHARED,
    shape: Shape::Enumerated {
        items: &[(0, "reject"), (1, "ignore"), (2, "notify")],
        root: 3,
        extensible: false,
    },
};

pub(super) const CRITICALITY: Member = Member::new("criticality", Kind::Named(&CRITICALITY_TYPE));
const KEY: Member = Member::new("id", Kind::Integer(ID, &[])).table(Table::Ies);
const VALUE: Member = Member::new("value", Kind::Open).table(Table::Ies);

pub(crate) static PROTOCOL_IE: Type =
    sequence("ProtocolIE-Field", &[KEY, CRITICALITY, VALUE], false);

pub(crate) static PROTOCOL_EXTENSION: Type = sequence(
    "ProtocolExtensionField",
    &[KEY, CRITICALITY, Member { name: "extensionValue", ..VALUE }],
    false,
);
