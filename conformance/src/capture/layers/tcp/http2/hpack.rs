//! HPACK (RFC 7541), for a dynamic table whose older entries were never seen.
//!
//! The HPACK crates stop at the first index that they do not know, and so miss what the rest of the
//! block adds to the table. Indices count from the newest entry, so those that were seen are found
//! however many came before them.

use std::collections::VecDeque;
use std::rc::Rc;

use httlib_huffman::DecoderSpeed;

use crate::capture::limits;

/// The last index of the static table.
const STATIC: usize = 61;
/// What an entry costs beyond its value.
const ENTRY_OVERHEAD: usize = 32;

/// The names that matter. Other values are never decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Name {
    Method,
    Path,
    Status,
    Accept,
    ContentEncoding,
    /// Any of `3gpp-sbi-*`.
    Service,
    Other,
    Unknown,
}

#[derive(Clone, Debug)]
struct Field {
    name: Name,
    value: Option<Rc<str>>,
}

/// What a header block says, as far as that can be known.
#[derive(Clone, Debug, Default)]
pub struct Head {
    /// Whether it has a request's fields or a response's.
    pub is_request: Option<bool>,
    pub method: Option<Rc<str>>,
    pub path: Option<Rc<str>>,
    pub status: Option<u16>,
    pub accept: Option<Rc<str>>,
    pub content_encoding: Option<Rc<str>>,
    pub has_service_header: bool,
}

impl Head {
    fn add(&mut self, Field { name, value }: Field) {
        match name {
            Name::Method => (self.is_request, self.method) = (Some(true), value),
            Name::Path => (self.is_request, self.path) = (Some(true), value),
            Name::Status => {
                (self.is_request, self.status) =
                    (Some(false), value.and_then(|it| it.parse().ok()));
            }
            Name::Accept => self.accept = value,
            Name::ContentEncoding => self.content_encoding = value,
            Name::Service => self.has_service_header = true,
            Name::Other | Name::Unknown => {}
        }
    }
}

/// The newest entries of one direction's table. An encoder never refers to one that it has
/// evicted, so keeping more than it does is harmless.
#[derive(Default)]
pub struct Table {
    entries: VecDeque<Field>,
    size: usize,
}

impl Table {
    /// Reads a block. A malformed one gives the fields before its fault, and empties the table.
    pub fn decode(&mut self, mut block: &[u8]) -> Result<Head, Head> {
        let (mut head, mut is_first) = (Head::default(), true);
        while !block.is_empty() {
            let field = match Representation::read(&mut block) {
                Some(Representation::SizeUpdate) => continue,
                Some(Representation::Indexed(index)) => self.field(index),
                Some(Representation::Literal { name, value, is_added }) => {
                    let name = match name {
                        Ok(index) => self.name(index),
                        Err(text) => text.decode().map_or(Name::Other, |it| Name::of(&it)),
                    };
                    let field = Field::new(name, value, is_first);
                    if is_added {
                        self.add(field.clone());
                    }
                    field
                }
                None => {
                    *self = Self::default();
                    return Err(head);
                }
            };
            head.add(field);
            is_first = false;
        }
        Ok(head)
    }

    fn name(&self, index: usize) -> Name {
        match index {
            2 | 3 => Name::Method,
            4 | 5 => Name::Path,
            8..=14 => Name::Status,
            19 => Name::Accept,
            26 => Name::ContentEncoding,
            ..=STATIC => Name::Other,
            _ => self.entries.get(index - STATIC - 1).map_or(Name::Unknown, |it| it.name),
        }
    }

    fn field(&self, index: usize) -> Field {
        let value = match index {
            2..=5 => Some(["GET", "POST", "/", "/index.html"][index - 2].into()),
            8..=14 => Some(["200", "204", "206", "304", "400", "404", "500"][index - 8].into()),
            ..=STATIC => None,
            _ => self.entries.get(index - STATIC - 1).and_then(|it| it.value.clone()),
        };
        Field { name: self.name(index), value }
    }

    fn add(&mut self, field: Field) {
        self.size += field.size();
        self.entries.push_front(field);
        while self.size > limits::HEADER_TABLE
            && let Some(oldest) = self.entries.pop_back()
        {
            self.size -= oldest.size();
        }
    }
}

impl Name {
    fn of(text: &str) -> Self {
        match text {
            ":method" => Self::Method,
            ":path" => Self::Path,
            ":status" => Self::Status,
            "accept" => Self::Accept,
            "content-encoding" => Self::ContentEncoding,
            _ if text.starts_with("3gpp-sbi-") => Self::Service,
            _ => Self::Other,
        }
    }
}

impl Field {
    fn new(name: Name, value: Text<'_>, is_first: bool) -> Self {
        let value = match name {
            Name::Service | Name::Other => None,
            _ => value.decode(),
        };
        // A response starts with its status, whichever entry lends the name.
        let is_status = |it: &str| it.parse().is_ok_and(|code: u16| (100..600).contains(&code));
        match name {
            Name::Unknown if is_first && value.as_deref().is_some_and(is_status) => {
                Self { name: Name::Status, value }
            }
            Name::Unknown => Self { name, value: None },
            _ => Self { name, value },
        }
    }

    fn size(&self) -> usize {
        ENTRY_OVERHEAD + self.value.as_ref().map_or(0, |it| it.len())
    }
}

#[derive(Clone, Copy)]
struct Text<'a> {
    octets: &'a [u8],
    is_huffman: bool,
}

impl<'a> Text<'a> {
    fn read(block: &mut &'a [u8]) -> Option<Self> {
        let is_huffman = block.first()? & 0x80 != 0;
        let length = integer(block, 7)?;
        Some(Self { octets: block.split_off(..length)?, is_huffman })
    }

    fn decode(self) -> Option<Rc<str>> {
        if self.octets.len() > limits::HEADER_VALUE {
            return None;
        }
        if !self.is_huffman {
            return str::from_utf8(self.octets).ok().map(Rc::from);
        }
        let mut plain = Vec::with_capacity(2 * self.octets.len());
        httlib_huffman::decode(self.octets, &mut plain, DecoderSpeed::FiveBits).ok()?;
        str::from_utf8(&plain).ok().map(Rc::from)
    }
}

enum Representation<'a> {
    Indexed(usize),
    /// Its name is an index, or is spelt out.
    Literal {
        name: Result<usize, Text<'a>>,
        value: Text<'a>,
        is_added: bool,
    },
    SizeUpdate,
}

impl<'a> Representation<'a> {
    fn read(block: &mut &'a [u8]) -> Option<Self> {
        let (prefix, is_added) = match block.first()? {
            0x80.. => return integer(block, 7).filter(|&index| index > 0).map(Self::Indexed),
            0x40.. => (6, true),
            0x20.. => return integer(block, 5).map(|_| Self::SizeUpdate),
            _ => (4, false),
        };
        let name = match integer(block, prefix)? {
            0 => Err(Text::read(block)?),
            index => Ok(index),
        };
        Some(Self::Literal { name, value: Text::read(block)?, is_added })
    }
}

/// An integer that starts in the low `prefix` bits of an octet. None in use needs over 32 bits.
fn integer(block: &mut &[u8], prefix: u32) -> Option<usize> {
    let mask = (1 << prefix) - 1;
    let mut value = u64::from(*block.split_off_first()?) & mask;
    if value == mask {
        for shift in (0..).step_by(7) {
            let octet = *block.split_off_first().filter(|_| shift < 32)?;
            value += u64::from(octet & 0x7f) << shift;
            if octet < 0x80 {
                break;
            }
        }
    }
    value.try_into().ok()
}

pub fn is_block(mut bytes: &[u8]) -> bool {
    while !bytes.is_empty() {
        if Representation::read(&mut bytes).is_none() {
            return false;
        }
    }
    true
}

/// Whether the first field is a pseudo-header, or a dynamic entry that may be one.
pub fn starts_with_pseudo_header(block: &[u8]) -> bool {
    matches!(block, [0x81..=0x8e | 0xbe.. | 0x41..=0x4e | 0x01..=0x0e | 0x11..=0x1e, ..])
        || matches!(
            block,
            [0x00 | 0x10 | 0x40, 0x04..=0x0a, b':', ..]
                | [0x00 | 0x10 | 0x40, 0x84..=0x88, 0xb8 | 0xb9, ..]
        )
}
