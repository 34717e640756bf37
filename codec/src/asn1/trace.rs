//! Decoding by descriptor, field by field: what a broken message still tells, and where it breaks.

use alloc::vec::Vec;
use core::fmt;

use super::error::Problem;
use super::schema::{Encoding, Key, Kind, Member, Protocol, name_of};
use super::{Bits, Error, ObjectIdentifier, Octets, Offset, Text, Type, per};

/// Only protocol IEs can nest without bound, by holding their own type as an extension.
pub(super) const MAX_DEPTH: usize = 64;
pub(super) const TOO_DEEP: Problem = Problem::Limit { expected: "at most 64 levels of nesting" };

/// One step of the way to a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Step {
    /// A member of a SEQUENCE or an alternative of a CHOICE, by its name in the standard.
    Member(&'static str),
    /// An element of a list, from 0.
    Index(usize),
    /// An unknown extension, by its position after the extension marker.
    Extension(u32),
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Member(name) => f.write_str(name),
            Self::Index(index) => write!(f, "[{index}]"),
            Self::Extension(index) => write!(f, "_ext_{index}"),
        }
    }
}

/// The value of a [`Field`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A SEQUENCE; its members follow.
    Sequence,
    /// A CHOICE; its alternative follows.
    Choice,
    /// A SEQUENCE OF; its elements follow.
    List,
    /// NULL.
    Null,
    /// A BOOLEAN.
    Boolean(bool),
    /// An INTEGER.
    Integer(i64),
    /// An ENUMERATED, by its [number](super::Enumerated).
    Enumerated(i64),
    /// A BIT STRING.
    Bits(Bits<'a>),
    /// An OCTET STRING.
    Octets(Octets<'a>),
    /// A character string or a time.
    Text(Text<'a>),
    /// An OBJECT IDENTIFIER.
    ObjectIdentifier(ObjectIdentifier<'a>),
    /// The encoding of something that is not decoded here; of a cut message, as much as is there.
    Opaque(Octets<'a>),
}

/// A field that [`Type::trace`] has read.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Field<'t, 'a> {
    /// The way to it; empty for the message itself.
    pub path: &'t [Step],
    /// Where it starts.
    pub offset: Offset,
    /// Its value.
    pub value: Value<'a>,
    /// The standard's name for that value: of an enumeration, a named number or a code.
    pub label: Option<&'static str>,
    pub(crate) member: &'t Member,
}

impl Field<'_, '_> {
    /// The standard's name for its type, such as `IMSI`; empty if it has none.
    pub fn type_name(&self) -> &'static str {
        self.member.type_name()
    }

    /// Whether its path ends with these names. List indices are passed over.
    pub fn ends_with(&self, names: &[&str]) -> bool {
        let mut steps = self.path.iter().rev().filter(|step| !matches!(step, Step::Index(_)));
        names
            .iter()
            .rev()
            .all(|name| matches!(steps.next(), Some(Step::Member(own)) if own == name))
    }
}

impl fmt::Debug for Field<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Field")
            .field("path", &self.path)
            .field("offset", &self.offset)
            .field("value", &self.value)
            .finish_non_exhaustive()
    }
}

impl Type {
    /// Reports each field of an encoded value in wire order, parents before their children, up to
    /// the fault if there is one.
    ///
    /// Where a length promises more than is there, the fields that are there are still reported.
    /// Protocol IEs, TCAP dialogues and MAP parameters of known types are entered. This is several
    /// times slower than [`decode`](super::Codec::decode), and allocates.
    pub fn trace<'a>(
        &'static self,
        bytes: &'a [u8],
        visit: &mut dyn FnMut(&Field<'_, 'a>),
    ) -> Result<(), Error> {
        trace(&self.root(), self.protocol, bytes, visit, None)
    }

    /// Like [`Self::trace`], and tells `ended` where each field ends, by the length of its path.
    #[doc(hidden)]
    pub fn trace_with_ends<'a>(
        &'static self,
        bytes: &'a [u8],
        visit: &mut dyn FnMut(&Field<'_, 'a>),
        ended: &mut dyn FnMut(usize, Offset),
    ) -> Result<(), Error> {
        trace(&self.root(), self.protocol, bytes, visit, Some(ended))
    }
}

fn trace<'v, 'a>(
    root: &Member,
    protocol: &'static Protocol,
    bytes: &'a [u8],
    visit: &'v mut dyn FnMut(&Field<'_, 'a>),
    ended: Option<&'v mut dyn FnMut(usize, Offset)>,
) -> Result<(), Error> {
    let mut tracer = Tracer { ended, ..Tracer::new(root, protocol, visit) };
    let result = match protocol.encoding {
        #[cfg(feature = "map")]
        Encoding::Ber => super::ber::trace(&mut tracer, root, bytes),
        Encoding::UnalignedPer | Encoding::AlignedPer => per::trace(&mut tracer, root, bytes),
    };
    tracer.overrun.map_or(result, Err)
}

/// The error for a fault that a generated decoder met. It keeps no path, so tracing finds it.
#[cold]
pub(crate) fn locate(
    root: &Member,
    protocol: &'static Protocol,
    bytes: &[u8],
    (problem, offset): (Problem, Offset),
) -> Error {
    let unplaced = || Error::new(root.name, &[], Some(offset), problem.describe());
    trace(root, protocol, bytes, &mut |_| {}, None).err().unwrap_or_else(unplaced)
}

/// What the BER and PER walks share.
pub(super) struct Tracer<'v, 'a> {
    root: &'static str,
    pub protocol: &'static Protocol,
    pub path: Vec<Step>,
    /// The latest code that selects the type of an open type.
    key: Option<Key<'a>>,
    /// The first length that promised too much. Reading goes on inside it.
    pub overrun: Option<Error>,
    visit: &'v mut dyn FnMut(&Field<'_, 'a>),
    ended: Option<&'v mut dyn FnMut(usize, Offset)>,
}

impl<'v, 'a> Tracer<'v, 'a> {
    pub fn new(
        root: &Member,
        protocol: &'static Protocol,
        visit: &'v mut dyn FnMut(&Field<'_, 'a>),
    ) -> Self {
        Self {
            root: root.name,
            protocol,
            path: Vec::new(),
            key: None,
            overrun: None,
            visit,
            ended: None,
        }
    }

    pub fn report(&mut self, member: &Member, offset: Offset, value: Value<'a>) {
        let key = match value {
            Value::Integer(number) => Some(Key::Number(number)),
            Value::ObjectIdentifier(id) => Some(Key::ObjectIdentifier(id.as_bytes())),
            _ => None,
        };
        let label = match (member.kind, value, key) {
            (_, _, Some(key)) if member.table.is_some() => {
                self.key = Some(key);
                self.protocol.entry(member.table, key).map(|entry| entry.name)
            }
            (Kind::Integer(_, names), Value::Integer(number), _) => name_of(names, number),
            (Kind::Named(named), Value::Enumerated(number), _) => named.item_name(number),
            _ => None,
        };
        (self.visit)(&Field { path: &self.path, offset, value, label, member });
    }

    /// Notes that the field at the present path ends here.
    pub fn end(&mut self, offset: Offset) {
        if let Some(ended) = &mut self.ended {
            ended(self.path.len(), offset);
        }
    }

    pub fn report_unknown(&mut self, index: u32, offset: Offset, encoding: Octets<'a>) {
        self.path.push(Step::Extension(index));
        self.report(&Member::new("", Kind::Open), offset, Value::Opaque(encoding));
        self.path.pop();
    }

    /// The type that the latest code selects for this open type.
    pub fn select(&mut self, open: &Member) -> Option<&'static Member> {
        self.protocol.entry(open.table, self.key.take()?)?.value
    }

    pub fn error(&self, (problem, offset): (Problem, Offset)) -> Error {
        Error::new(self.root, &self.path, Some(offset), problem.describe())
    }

    pub fn check(&self, fault: Option<(Problem, Offset)>) -> Result<(), Error> {
        fault.map_or(Ok(()), |fault| Err(self.error(fault)))
    }

    pub fn note_overrun(&mut self, fault: (Problem, Offset)) -> Error {
        let error = self.error(fault);
        self.overrun.get_or_insert(error).clone()
    }
}
