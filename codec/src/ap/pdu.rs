//! The PDU around the protocol IEs.

use std::marker::PhantomData;

use super::ie::{CRITICALITY, sequence};
use super::{Criticality, Ie, PROTOCOL_EXTENSION, PROTOCOL_IE, ProtocolIe};
use crate::asn1::Error;
use crate::asn1::error::Problem;
use crate::asn1::per::{Per, Reader, Writer};
use crate::asn1::prelude::*;
use crate::asn1::schema::Key;

pub trait ApplicationProtocol: Copy + Default {
    const PDU: &'static Type;
    const BODY: &'static Member;
    const CRITICALITIES: &'static [(u8, Criticality)];
}

/// Which message of its procedure a PDU is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MessageKind {
    /// `initiatingMessage`
    #[default]
    Initiating,
    /// `successfulOutcome`
    SuccessfulOutcome,
    /// `unsuccessfulOutcome`
    UnsuccessfulOutcome,
    /// `outcome`, which only RANAP has.
    Outcome,
    /// A kind of a later release, by its position after the extension marker. It is all opaque.
    Unrecognized(u32),
}

/// A message of RANAP, LCS-AP, S1AP or NGAP. Each of their modules has an alias for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pdu<'a, P> {
    /// Which message of its procedure it is.
    pub kind: MessageKind,
    /// One of the constants in the protocol's `procedure` module.
    pub procedure_code: u8,
    /// The procedure's criticality.
    pub criticality: Criticality,
    /// `protocolIEs`
    pub ies: List<'a, ProtocolIe<'a>>,
    /// `protocolExtensions`, which only RANAP and LCS-AP have; left out when empty.
    pub extensions: List<'a, ProtocolIe<'a>>,
    /// What a later release added after those.
    pub unknown_extensions: Extensions<'a>,
    /// The encoding of a private message or an unknown procedure, in place of the three above.
    pub opaque: Option<Octets<'a>>,
    protocol: PhantomData<P>,
}

impl<'a, P: ApplicationProtocol> Pdu<'a, P> {
    /// A message with these IEs, and the criticality that the standard gives its procedure.
    pub fn new(kind: MessageKind, procedure_code: u8, ies: &'a [ProtocolIe<'a>]) -> Self {
        let standard = P::CRITICALITIES.iter().find(|row| row.0 == procedure_code);
        let criticality = standard.map_or(Criticality::Ignore, |row| row.1);
        Self { kind, procedure_code, criticality, ies: ies.into(), ..Self::default() }
    }

    /// The value of that IE or protocol extension; of the first, if it is repeated.
    pub fn ie<I: Ie<Protocol = P>>(&self, ie: I) -> Result<Option<I::Value<'a>>, Error> {
        let found = self.ies.iter().chain(self.extensions).find(|own| own.id == I::ID);
        found.map_or(Ok(None), |found| found.get(ie))
    }

    /// The standard's name for its procedure, such as `LocationReport`.
    pub fn procedure_name(&self) -> Option<&'static str> {
        let known = !matches!(self.kind, MessageKind::Unrecognized(_));
        self.procedure().filter(|_| known).map(|entry| entry.name)
    }

    fn procedure(&self) -> Option<&'static Entry> {
        P::PDU.protocol.entry(Some(Table::Procedures), Key::Number(self.procedure_code.into()))
    }

    fn takes_extensions() -> bool {
        std::ptr::eq(P::BODY, &BODY_WITH_EXTENSIONS)
    }

    fn read_body(&mut self, r: &mut Reader<'a>) {
        let (extended, has_extensions) = (r.boolean(), Self::takes_extensions() && r.boolean());
        self.ies = r.list(&IES);
        if has_extensions {
            self.extensions = r.list(&EXTENSIONS);
        }
        if extended {
            self.unknown_extensions = r.unknown_additions();
        }
    }

    fn write_body(&self, w: &mut Writer<'_>) {
        let extended = w.extended(&[], &self.unknown_extensions);
        if !self.extensions.is_empty() && !Self::takes_extensions() {
            w.fail(Problem::Malformed { expected: "no protocolExtensions", found: "some" });
        }
        // Where there is no such presence bit, the padding is a 0 too.
        w.boolean(!self.extensions.is_empty());
        w.list(&self.ies, &IES);
        if !self.extensions.is_empty() {
            w.list(&self.extensions, &EXTENSIONS);
        }
        if extended {
            w.additions(&[], &self.unknown_extensions);
            w.unknown_additions(&self.unknown_extensions);
        }
    }
}

const KINDS: [MessageKind; 4] = [
    MessageKind::Initiating,
    MessageKind::SuccessfulOutcome,
    MessageKind::UnsuccessfulOutcome,
    MessageKind::Outcome,
];
const PROCEDURE_CODE: Range = Range::new(0, 255);

impl<'a, P: ApplicationProtocol> Wire<'a> for Pdu<'a, P> {
    type Borrowing<'b> = Pdu<'b, P>;
    type Rules = Per;
    const TYPE: &'static Type = P::PDU;

    fn read(r: &mut Reader<'a>) -> Self {
        let mut pdu: Self = Self::default();
        let kinds = P::PDU.members().len() as u32;
        let index = r.index(kinds, true);
        if index >= kinds {
            (pdu.kind, pdu.opaque) = (MessageKind::Unrecognized(index - kinds), Some(r.opaque()));
            return pdu;
        }
        pdu.kind = KINDS[index as usize];
        pdu.procedure_code = r.integer(PROCEDURE_CODE) as u8;
        pdu.criticality = Criticality::read(r);
        if pdu.procedure().is_some_and(|entry| entry.value.is_some()) {
            let open = r.open();
            pdu.read_body(r);
            r.close(&open);
        } else {
            pdu.opaque = Some(r.opaque());
        }
        pdu
    }

    fn write(&self, w: &mut Writer<'_>) {
        if let MessageKind::Unrecognized(index) = self.kind {
            let unknown = UnknownExtension::new(index, self.opaque.unwrap_or_default());
            return w.unknown_alternative(&unknown, 0);
        }
        let index = KINDS.iter().take_while(|kind| **kind != self.kind).count();
        w.boolean(false);
        w.index(index as i64, P::PDU.members().len() as u32, false);
        w.integer(self.procedure_code.into(), PROCEDURE_CODE);
        self.criticality.write(w);
        if let Some(opaque) = &self.opaque {
            return w.opaque(opaque);
        }
        let open = w.open();
        self.write_body(w);
        w.close(open);
    }
}

static IES: Member = Member::new(
    "protocolIEs",
    Kind::List(Size::new(0, 65535), &Member::new("", Kind::Named(&PROTOCOL_IE))),
);
static EXTENSIONS: Member = Member::new(
    "protocolExtensions",
    Kind::List(Size::new(1, 65535), &Member::new("", Kind::Named(&PROTOCOL_EXTENSION))),
);

#[cfg(any(feature = "s1ap", feature = "ngap"))]
pub(crate) static PLAIN_BODY: Member = Member::new("", Kind::Named(&PLAIN_BODY_TYPE));
pub(crate) static BODY_WITH_EXTENSIONS: Member = Member::new("", Kind::Named(&EXTENDED_BODY_TYPE));
#[cfg(any(feature = "s1ap", feature = "ngap"))]
static PLAIN_BODY_TYPE: Type = sequence("", &[IES], true);
static EXTENDED_BODY_TYPE: Type = sequence("", &[IES, EXTENSIONS.optional()], true);

static MESSAGE: Type = sequence(
    "",
    &[
        Member::new("procedureCode", Kind::Integer(PROCEDURE_CODE, &[])).table(Table::Procedures),
        CRITICALITY,
        Member::new("value", Kind::Open).table(Table::Procedures),
    ],
    false,
);

pub(crate) static MESSAGE_KINDS: &[Member] = &[
    Member::new("initiatingMessage", Kind::Named(&MESSAGE)),
    Member::new("successfulOutcome", Kind::Named(&MESSAGE)),
    Member::new("unsuccessfulOutcome", Kind::Named(&MESSAGE)),
    Member::new("outcome", Kind::Named(&MESSAGE)),
];
