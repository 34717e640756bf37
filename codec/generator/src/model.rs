//! The resolved types of a protocol, as the emitters need them.

use std::rc::Rc;

use crate::syntax::Extensible;

pub type Names = Vec<(i64, String)>;

#[derive(Clone, Copy, PartialEq)]
pub struct Bounds {
    pub min: i64,
    pub max: i64,
    pub extensible: bool,
}

impl Bounds {
    pub const ANY_SIZE: Self = Self { min: 0, max: i64::MAX, extensible: false };
    pub const ANY_NUMBER: Self = Self { min: i64::MIN, max: i64::MAX, extensible: false };

    pub fn fixed(self) -> Option<i64> {
        (self.min == self.max && !self.extensible).then_some(self.min)
    }
}

#[derive(Clone, Copy)]
pub struct Tag {
    pub class: &'static str,
    pub number: i64,
}

pub struct Model {
    /// Each after those that it uses.
    pub definitions: Vec<Rc<Definition>>,
    pub tables: Tables,
}

/// A type that becomes a Rust struct or enum.
pub struct Definition {
    /// Its name in the standard or, if it is written inside another, the path to it.
    pub name: String,
    pub inline: bool,
    pub rust: String,
    pub topic: String,
    pub shape: Shape,
    /// Whether it needs a lifetime.
    pub borrows: bool,
    pub depth: usize,
}

pub enum Shape {
    Sequence(Extensible<Member>),
    Choice(Extensible<Member>),
    /// With the number of the value that `Default` gives.
    Enumerated(Extensible<(i64, String)>, i64),
}

#[derive(Clone)]
pub struct Member {
    pub name: String,
    /// The name by which it refers to its type, if it does.
    pub alias: String,
    pub kind: Kind,
    pub optional: bool,
    pub default: Option<i64>,
    pub addition: Option<(usize, bool)>,
    pub lazy: bool,
    pub table: Option<&'static str>,
    pub explicit: Option<Tag>,
    pub tag: Option<Tag>,
}

#[derive(Clone)]
pub enum Kind {
    Null,
    Empty,
    Boolean,
    Integer(Bounds, Names),
    Bits(Bounds, Names),
    /// A short BIT STRING of one size, held as a number.
    FixedBits(i64),
    Octets(Bounds),
    /// A short OCTET STRING of one size.
    Array(i64),
    /// With its `Alphabet`, as code.
    Text(Bounds, String),
    ObjectIdentifier,
    Open,
    List(Bounds, Box<Member>),
    Named(Rc<Definition>),
    /// The runtime's `ProtocolIe`, with the name of its descriptor.
    ProtocolIe(&'static str),
}

impl Kind {
    pub fn borrows(&self) -> bool {
        match self {
            Self::Null | Self::Empty | Self::Boolean => false,
            Self::Integer(..) | Self::FixedBits(_) | Self::Array(_) => false,
            Self::Named(named) => named.borrows,
            _ => true,
        }
    }

    pub fn depth(&self) -> usize {
        match self {
            Self::List(_, element) => element.kind.depth() + 1,
            Self::Named(named) => named.depth,
            _ => 0,
        }
    }

    /// Whether it holds no information but that it is there.
    pub fn is_unit(&self) -> bool {
        matches!(self, Self::Null | Self::Empty)
    }

    /// Whether it has a `read` of its own.
    pub fn is_constructed(&self) -> bool {
        matches!(self, Self::Named(_) | Self::ProtocolIe(_)) && self.enumeration().is_none()
    }

    pub fn enumeration(&self) -> Option<&Extensible<(i64, String)>> {
        let Self::Named(named) = self else { return None };
        let Shape::Enumerated(items, _) = &named.shape else { return None };
        Some(items)
    }
}

impl Member {
    pub fn new(kind: Kind, tag: Option<Tag>) -> Self {
        Self {
            name: String::new(),
            alias: String::new(),
            kind,
            optional: false,
            default: None,
            addition: None,
            lazy: false,
            table: None,
            explicit: None,
            tag,
        }
    }

    /// Whether its field is an `Option` or a `bool`. An earlier release lacks any addition.
    pub fn may_be_absent(&self) -> bool {
        self.optional || self.addition.is_some()
    }
}

/// The codes of a protocol.
#[derive(Default)]
pub struct Tables {
    pub arguments: Vec<Entry>,
    pub results: Vec<Entry>,
    pub errors: Vec<Entry>,
    pub procedures: Vec<Entry>,
    pub ies: Vec<Entry>,
}

pub struct Entry {
    pub code: i64,
    pub name: String,
    pub criticality: String,
    pub value: Option<Member>,
}
