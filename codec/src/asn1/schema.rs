//! Descriptors of the generated types. Tracing, JER and random values are driven by these tables,
//! so that only decoding and encoding cost code for each type.

use core::fmt;

/// An ASN.1 type as a value, for when the type is chosen at run time.
pub struct Type {
    pub(crate) name: &'static str,
    pub(crate) protocol: &'static Protocol,
    pub(crate) shape: Shape,
}

impl Type {
    /// Its name in the standard's module, such as `LPP-Message`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    pub(crate) fn members(&self) -> &'static [Member] {
        match self.shape {
            Shape::Sequence { members, .. } | Shape::Choice { members, .. } => members,
            Shape::Enumerated { .. } => &[],
        }
    }

    pub(crate) fn item_name(&self, number: i64) -> Option<&'static str> {
        let Shape::Enumerated { items, .. } = self.shape else { return None };
        name_of(items, number)
    }

    /// The type as it stands alone in a message.
    pub(crate) const fn root(&'static self) -> Member {
        let root = Member::new(self.name, Kind::Named(self));
        match self.shape {
            Shape::Sequence { .. } => root.tagged(Tag::universal(16)),
            Shape::Choice { .. } => root,
            Shape::Enumerated { .. } => root.tagged(Tag::universal(10)),
        }
    }
}

impl fmt::Debug for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

pub enum Shape {
    Sequence { members: &'static [Member], extensible: bool },
    Choice { members: &'static [Member], root: usize, extensible: bool },
    Enumerated { items: Names, root: usize, extensible: bool },
}

pub type Names = &'static [(i64, &'static str)];

pub fn name_of(names: Names, number: i64) -> Option<&'static str> {
    names.iter().find(|item| item.0 == number).map(|item| item.1)
}

/// A member of a SEQUENCE, an alternative of a CHOICE, or the element of a list.
#[derive(Clone, Copy)]
pub struct Member {
    pub name: &'static str,
    /// The name of its type, where that is not [`Kind::Named`] and still has one.
    pub alias: &'static str,
    pub kind: Kind,
    pub presence: Presence,
    /// Which extension addition of a SEQUENCE it belongs to.
    pub addition: Option<u8>,
    /// Whether that addition is a `[[ ]]` group.
    pub grouped: bool,
    /// The table that it is a key to or, for an open type, that gives its type.
    pub table: Option<Table>,
    /// The BER tag wrapped around its own.
    pub explicit: Option<Tag>,
    /// Its own BER tag; a CHOICE and an open type have none.
    pub tag: Option<Tag>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Presence {
    Mandatory,
    Optional,
    /// An ENUMERATED that has this number when absent.
    Default(i64),
}

impl Member {
    pub const fn new(name: &'static str, kind: Kind) -> Self {
        Self {
            name,
            alias: "",
            kind,
            presence: Presence::Mandatory,
            addition: None,
            grouped: false,
            table: None,
            explicit: None,
            tag: None,
        }
    }

    pub const fn alias(self, alias: &'static str) -> Self {
        Self { alias, ..self }
    }

    pub const fn optional(self) -> Self {
        Self { presence: Presence::Optional, ..self }
    }

    pub const fn or_default(self, number: i64) -> Self {
        Self { presence: Presence::Default(number), ..self }
    }

    pub const fn addition(self, index: u8) -> Self {
        Self { addition: Some(index), ..self }
    }

    pub const fn group(self, index: u8) -> Self {
        Self { addition: Some(index), grouped: true, ..self }
    }

    pub const fn table(self, table: Table) -> Self {
        Self { table: Some(table), ..self }
    }

    pub const fn explicit(self, tag: Tag) -> Self {
        Self { explicit: Some(tag), ..self }
    }

    pub const fn tagged(self, tag: Tag) -> Self {
        Self { tag: Some(tag), ..self }
    }

    pub fn type_name(&self) -> &'static str {
        match self.kind {
            Kind::Named(named) => named.name,
            _ => self.alias,
        }
    }

    /// Whether a BER element with this tag is this member.
    pub fn matches(&self, tag: Tag) -> bool {
        match (self.explicit.or(self.tag), self.kind) {
            (Some(own), _) => own == tag,
            (None, Kind::Named(choice)) => choice.members().iter().any(|m| m.matches(tag)),
            (None, _) => tag != Tag::END,
        }
    }
}

/// The members of a SEQUENCE's root, and those of each of its extension additions.
pub fn split_additions(
    members: &'static [Member],
) -> (&'static [Member], impl Iterator<Item = &'static [Member]> + Clone) {
    let (root, additions) = members.split_at(members.partition_point(|m| m.addition.is_none()));
    (root, additions.chunk_by(|a, b| a.addition == b.addition))
}

#[derive(Clone, Copy)]
pub enum Kind {
    Null,
    /// `SEQUENCE {}`.
    Empty,
    Boolean,
    Integer(Range, Names),
    Bits(Size),
    Octets(Size),
    Text(Size, Alphabet),
    ObjectIdentifier,
    /// A value whose type an earlier member selects.
    Open,
    List(Size, &'static Member),
    Named(&'static Type),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub min: i64,
    pub max: i64,
    pub extensible: bool,
}

impl Range {
    #[inline]
    pub const fn new(min: i64, max: i64) -> Self {
        Self { min, max, extensible: false }
    }

    pub const fn extensible(self) -> Self {
        Self { extensible: true, ..self }
    }

    #[inline]
    pub fn contains(self, value: i64) -> bool {
        self.min <= value && value <= self.max
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Size {
    pub min: u32,
    pub max: u32,
    pub extensible: bool,
}

impl Size {
    pub const ANY: Self = Self::new(0, u32::MAX);

    #[inline]
    pub const fn new(min: u32, max: u32) -> Self {
        Self { min, max, extensible: false }
    }

    pub const fn extensible(self) -> Self {
        Self { extensible: true, ..self }
    }

    #[inline]
    pub fn contains(self, len: usize) -> bool {
        self.min as usize <= len && len <= self.max as usize
    }

    pub fn is_fixed(self) -> bool {
        self.min == self.max && !self.extensible
    }
}

/// The characters that a string may hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Alphabet {
    Ia5,
    Visible,
    /// `UTCTime`, which is a `VisibleString` on the wire.
    Time,
    /// These, in ascending order.
    Only(&'static &'static str),
}

impl Alphabet {
    /// The bits of one character in unaligned PER.
    pub fn width(self) -> u32 {
        match self {
            Self::Only(set) => set.len().next_power_of_two().ilog2(),
            _ => 7,
        }
    }

    pub fn permits(self, character: u8) -> bool {
        match self {
            Self::Ia5 => character.is_ascii(),
            Self::Visible | Self::Time => (b' '..=b'~').contains(&character),
            Self::Only(set) => set.as_bytes().contains(&character),
        }
    }

    /// The set, if PER sends positions in it because its characters do not fit the width.
    fn indexed(self) -> Option<&'static [u8]> {
        let Self::Only(set) = self else { return None };
        set.bytes().any(|c| c >> self.width() != 0).then_some(set.as_bytes())
    }

    pub fn character(self, code: u8) -> Option<u8> {
        match self.indexed() {
            Some(set) => set.get(usize::from(code)).copied(),
            None => self.permits(code).then_some(code),
        }
    }

    pub fn code(self, character: u8) -> Option<u8> {
        match self.indexed() {
            Some(set) => set.binary_search(&character).ok().map(|index| index as u8),
            None => self.permits(character).then_some(character),
        }
    }
}

/// A BER tag: the class in the top two bits, the number below.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tag(pub u32);

impl Tag {
    pub const MAX_NUMBER: u32 = (1 << 28) - 1;
    /// No element is left.
    pub const END: Self = Self(u32::MAX);
    /// The next element's header is malformed.
    pub const UNREADABLE: Self = Self(u32::MAX - 1);

    #[inline]
    pub const fn universal(number: u32) -> Self {
        Self(number)
    }

    #[inline]
    pub const fn application(number: u32) -> Self {
        Self(1 << 30 | number)
    }

    #[inline]
    pub const fn context(number: u32) -> Self {
        Self(2 << 30 | number)
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::END {
            return f.write_str("the end of the enclosing value");
        }
        let class = ["UNIVERSAL ", "APPLICATION ", "", "PRIVATE "][(self.0 >> 30) as usize];
        write!(f, "tag [{class}{}]", self.0 & Self::MAX_NUMBER)
    }
}

/// How a protocol is encoded, and what its open types hold.
pub struct Protocol {
    pub encoding: Encoding,
    pub tables: &'static [(Table, &'static [Entry])],
}

#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    #[cfg(feature = "map")]
    Ber,
    #[cfg_attr(not(any(feature = "lpp", feature = "ulp")), allow(dead_code))]
    UnalignedPer,
    AlignedPer,
}

impl Protocol {
    pub fn entries(&self, table: Option<Table>) -> &'static [Entry] {
        self.tables.iter().find(|own| Some(own.0) == table).map_or(&[], |own| own.1)
    }

    pub fn entry(&self, table: Option<Table>, key: Key<'_>) -> Option<&'static Entry> {
        self.entries(table).iter().find(|entry| entry.key == key)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Table {
    Arguments,
    Results,
    Errors,
    Dialogues,
    Procedures,
    Ies,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Key<'a> {
    Number(i64),
    ObjectIdentifier(&'a [u8]),
}

/// One row of a [`Table`]: a code, its name, and the type of the value that goes with it.
pub struct Entry {
    pub key: Key<'static>,
    pub name: &'static str,
    pub value: Option<&'static Member>,
}

#[cfg(any(feature = "map", feature = "ap"))]
impl Entry {
    pub const fn new(code: i64, name: &'static str, value: Option<&'static Member>) -> Self {
        Self { key: Key::Number(code), name, value }
    }
}
