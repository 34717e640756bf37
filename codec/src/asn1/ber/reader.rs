//! Reading BER.

use super::header::{END_OF_CONTENTS, Header};
use super::{BAD_OBJECT_IDENTIFIER, Ber, segments};
use crate::asn1::error::Problem;
use crate::asn1::list::Items;
use crate::asn1::schema::{Kind, Member, Range, Shape, Size, Tag, Type, name_of};
use crate::asn1::span::{Form, Span};
use crate::asn1::wire::{TOO_LONG, Wire};
use crate::asn1::{
    Bits, Enumerated, Extensions, List, MAX_MESSAGE_LEN, ObjectIdentifier, Octets, Offset,
};

/// Always has the next element's header read, so that testing for a member is one comparison.
/// The methods that read a value take that element whatever its tag.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    input: &'a [u8],
    /// From the next element to the end of the enclosing one.
    rest: &'a [u8],
    next: Next<'a>,
    fault: Option<(Problem, Offset)>,
}

#[derive(Clone, Copy)]
struct Next<'a> {
    tag: Tag,
    encoding: Encoding,
    contents: &'a [u8],
    after: &'a [u8],
}

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    Primitive,
    Constructed,
    /// Absent, unreadable or cut short. That is a fault only if the element is wanted.
    Broken,
}

/// Where reading goes on after a constructed element.
pub struct Outer<'a>(&'a [u8]);

/// The empty slice at the end of `bytes`, which still has an offset.
#[inline]
fn end_of(bytes: &[u8]) -> &[u8] {
    &bytes[bytes.len()..]
}

impl<'a> Next<'a> {
    #[inline]
    fn broken(tag: Tag, contents: &'a [u8]) -> Self {
        Self { tag, encoding: Encoding::Broken, contents, after: end_of(contents) }
    }

    #[inline]
    fn whole(header: Header, contents: &'a [u8], after: &'a [u8]) -> Self {
        let encoding = if header.constructed { Encoding::Constructed } else { Encoding::Primitive };
        Self { tag: header.tag, encoding, contents, after }
    }
}

impl<'a> Reader<'a> {
    #[inline]
    pub fn new(input: &'a [u8]) -> Self {
        let mut reader =
            Self { input, rest: input, next: Next::broken(Tag::END, input), fault: None };
        if input.len() > MAX_MESSAGE_LEN {
            reader.fail(TOO_LONG);
        } else {
            reader.move_to(input);
        }
        reader
    }

    #[inline]
    fn move_to(&mut self, rest: &'a [u8]) {
        self.rest = rest;
        if let Some(header @ Header { len: Some(len), .. }) = Header::short(rest)
            && let Some((contents, after)) = rest[2..].split_at_checked(len)
        {
            self.next = Next::whole(header, contents, after);
        } else if rest.is_empty() {
            self.next = Next::broken(Tag::END, rest);
        } else {
            self.read_long_header();
        }
    }

    #[inline(never)]
    fn read_long_header(&mut self) {
        let rest = self.rest;
        self.next = match Header::read(rest) {
            Ok(header) => match header.extent(rest) {
                Ok((end, after)) => Next::whole(header, &rest[header.size..end], &rest[after..]),
                Err(_) => Next::broken(header.tag, &rest[header.size..]),
            },
            Err(_) => Next::broken(Tag::UNREADABLE, end_of(rest)),
        };
    }

    pub fn offset(&self) -> Offset {
        Offset::Octet(self.rest.as_ptr().addr() - self.input.as_ptr().addr())
    }

    #[inline]
    pub fn fault(&self) -> Option<(Problem, Offset)> {
        self.fault
    }

    /// Notes a fault in the next element, unless there was one, and gives up the enclosing one.
    #[cold]
    pub fn fail(&mut self, problem: Problem) {
        self.fault.get_or_insert((problem, self.offset()));
        self.move_to(end_of(self.rest));
    }

    /// Why the next element cannot be read whole, if it cannot.
    pub(super) fn breakage(&self) -> Option<Problem> {
        let rest = Some(self.rest).filter(|rest| !rest.is_empty())?;
        Header::read(rest).and_then(|header| header.extent(rest)).err()
    }

    #[cold]
    fn fail_tag(&mut self, expected: Option<Tag>) {
        let problem = self.breakage().filter(|_| self.next.tag == Tag::UNREADABLE);
        self.fail(problem.unwrap_or(Problem::Tag { expected, found: self.next.tag }));
    }

    #[cold]
    fn fail_encoding(&mut self, expected: &'static str, found: &'static str) {
        self.fail(self.breakage().unwrap_or(Problem::Malformed { expected, found }));
    }

    /// The next element is none of those that may stand here.
    #[cold]
    pub fn unexpected(&mut self) {
        self.fail_tag(None);
    }

    #[inline]
    pub fn finish(&mut self) {
        if !self.rest.is_empty() {
            self.fail(Problem::Trailing(self.rest.len()));
        }
    }

    #[inline]
    pub fn tag(&self) -> Tag {
        self.next.tag
    }

    #[inline]
    pub fn is(&self, tag: Tag) -> bool {
        self.next.tag == tag
    }

    #[inline]
    pub fn expect(&mut self, tag: Tag) {
        if !self.is(tag) {
            self.fail_tag(Some(tag));
        }
    }

    /// Goes into a constructed element.
    #[inline]
    pub fn enter(&mut self) -> Outer<'a> {
        if self.next.encoding != Encoding::Constructed {
            self.fail_encoding("the constructed form", "the primitive form");
        }
        self.enter_cut()
    }

    /// Goes into what there is of an element.
    #[inline]
    pub(super) fn enter_cut(&mut self) -> Outer<'a> {
        let outer = Outer(self.next.after);
        self.move_to(self.next.contents);
        outer
    }

    #[inline]
    pub fn leave(&mut self, outer: Outer<'a>) {
        if !self.rest.is_empty() {
            self.fail_tag(Some(Tag::END));
        }
        self.move_to(outer.0);
    }

    #[inline]
    fn primitive<T: Default>(&mut self, read: impl FnOnce(&'a [u8]) -> Result<T, Problem>) -> T {
        if self.next.encoding != Encoding::Primitive {
            self.fail_encoding("the primitive form", "the constructed form");
            return T::default();
        }
        self.accept(read(self.next.contents))
    }

    /// Moves on from the next element, or fails at it.
    #[inline]
    fn accept<T: Default>(&mut self, read: Result<T, Problem>) -> T {
        match read {
            Ok(value) => {
                self.move_to(self.next.after);
                value
            }
            Err(problem) => {
                self.fail(problem);
                T::default()
            }
        }
    }

    #[inline]
    pub fn null(&mut self) {
        self.primitive(|contents| sized(contents.len(), Size::new(0, 0)));
    }

    pub fn integer(&mut self, range: Range) -> i64 {
        self.primitive(|contents| match integer(contents)? {
            found if range.contains(found) => Ok(found),
            found => Err(Problem::Range { range, found }),
        })
    }

    pub(super) fn enumerated_number(&mut self, of: &Type) -> i64 {
        self.primitive(|contents| match (integer(contents)?, &of.shape) {
            (number, Shape::Enumerated { items, extensible, .. })
                if (*extensible && i32::try_from(number).is_ok())
                    || name_of(items, number).is_some() =>
            {
                Ok(number)
            }
            (number, _) => Err(Problem::Unknown(number)),
        })
    }

    #[inline]
    pub fn enumerated<E: Enumerated + Default>(&mut self) -> E {
        if let ([number], Encoding::Primitive) = (self.next.contents, self.next.encoding)
            && let Some(value) = E::from_number((*number as i8).into())
        {
            self.move_to(self.next.after);
            return value;
        }
        E::from_number(self.enumerated_number(E::ASN1_TYPE) as i32).unwrap_or_default()
    }

    pub fn object_identifier(&mut self) -> ObjectIdentifier<'a> {
        self.primitive(|contents| {
            let id = ObjectIdentifier::new(contents);
            if id.is_valid() { Ok(id) } else { Err(BAD_OBJECT_IDENTIFIER) }
        })
    }

    #[inline(always)]
    pub fn octets(&mut self, size: Size) -> Octets<'a> {
        let contents = self.next.contents;
        if self.next.encoding == Encoding::Primitive && size.contains(contents.len()) {
            self.move_to(self.next.after);
            return contents.into();
        }
        // Taken apart so that the usual case above stays in registers.
        let Octets(Span { bytes, len, form, .. }) = self.unusual_octets(size);
        Octets(Span { bytes, len, form, ..Span::default() })
    }

    #[cold]
    fn unusual_octets(&mut self, size: Size) -> Octets<'a> {
        if self.next.encoding == Encoding::Constructed {
            return Octets(self.segments(size, Form::OctetSegments));
        }
        self.primitive(|contents| sized(contents.len(), size).map(|_| contents.into()))
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> [u8; N] {
        let mut array = [0; N];
        let octets = self.octets(Size::new(N as u32, N as u32));
        match octets.as_slice().and_then(<[u8]>::first_chunk) {
            Some(plain) => array = *plain,
            None => _ = octets.copy_to(&mut array),
        }
        array
    }

    pub fn bit_string(&mut self, size: Size) -> Bits<'a> {
        if self.next.encoding == Encoding::Constructed {
            return Bits::decoded(self.segments(size, Form::BitSegments));
        }
        self.primitive(|contents| {
            let len = sized(segments::bit_count(contents)?, size)?;
            Ok(Bits::new(&contents[1..], len))
        })
    }

    #[cold]
    fn segments(&mut self, size: Size, form: Form) -> Span<'a> {
        let (contents, of_bits) = (self.next.contents, form == Form::BitSegments);
        let len = segments::measure(contents, of_bits)
            .and_then(|bits| sized(if of_bits { bits } else { bits / 8 }, size));
        self.accept(len.map(|len| Span { form, ..Span::plain(contents, len) }))
    }

    /// An open type, which is always the last member: all that is left, unchecked.
    pub fn opaque(&mut self) -> &'a [u8] {
        let rest = self.rest;
        if rest.is_empty() {
            self.unexpected();
        }
        self.move_to(end_of(self.rest));
        rest
    }

    /// What follows the known members of an extensible SEQUENCE.
    #[inline]
    pub fn unknown_additions(&mut self, of: &Type) -> Extensions<'a> {
        if self.rest.is_empty() { Extensions::default() } else { self.check_unknown(of.members()) }
    }

    #[cold]
    fn check_unknown(&mut self, known: &[Member]) -> Extensions<'a> {
        let elements = self.rest;
        // A SEQUENCE that is nothing but an extension marker is a private container.
        if known.is_empty() {
            self.move_to(end_of(self.rest));
        }
        while !self.rest.is_empty() {
            let tag = self.tag();
            if let Some(problem) = self.breakage() {
                self.fail(problem);
            } else if tag == END_OF_CONTENTS || known.iter().any(|member| member.matches(tag)) {
                self.unexpected();
            } else {
                self.move_to(self.next.after);
            }
        }
        Extensions(Some(Span::plain(elements, elements.len())))
    }

    #[inline]
    pub fn optional<T: Wire<'a, Rules = Ber>>(&mut self, slot: &mut Option<T>) {
        *slot = Some(T::default());
        if let Some(value) = slot {
            value.read(self);
        }
    }

    pub fn list<T: Wire<'a, Rules = Ber>>(&mut self, member: &Member) -> List<'a, T> {
        let Kind::List(size, element) = member.kind else { return List::default() };
        let outer = self.enter();
        let (elements, mut len) = (self.rest, 0);
        let mut checked = T::default();
        while !self.rest.is_empty() && self.fault.is_none() {
            if let Some(tag) = element.tag {
                self.expect(tag);
            }
            checked.read(self);
            len += 1;
        }
        if let Err(problem) = sized(len, size) {
            self.fail(problem);
        }
        self.leave(outer);
        List(Items::Encoded(Span::plain(elements, len), element))
    }
}

#[inline]
pub(super) fn sized(found: usize, size: Size) -> Result<usize, Problem> {
    if size.contains(found) { Ok(found) } else { Err(Problem::Size { size, found }) }
}

#[inline]
fn integer(contents: &[u8]) -> Result<i64, Problem> {
    match contents {
        [] => Err(Problem::Malformed { expected: "an integer", found: "no contents" }),
        [first, rest @ ..] if rest.len() < 8 => {
            Ok(rest.iter().fold(i64::from(*first as i8), |value, &low| value << 8 | i64::from(low)))
        }
        _ => Err(Problem::Limit { expected: "an integer of at most 8 octets" }),
    }
}
