//! Reading BER.

use super::header::{CONSTRUCTED, END_OF_CONTENTS, Header, LONG_TAG, short_tag};
use super::{BAD_OBJECT_IDENTIFIER, Ber, segments};
use crate::asn1::error::Problem;
use crate::asn1::list::Items;
use crate::asn1::schema::{Kind, Member, Range, Shape, Size, Tag, Type, name_of};
use crate::asn1::span::{Form, Span};
use crate::asn1::wire::{TOO_LONG, Wire};
use crate::asn1::{
    Bits, Enumerated, Extensions, List, MAX_MESSAGE_LEN, ObjectIdentifier, Octets, Offset,
};

const PRIMITIVE: u8 = 0;

/// Always has the next element's tag read, so that testing for a member is one comparison.
/// The methods that read a value take that element whatever its tag.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    input: &'a [u8],
    /// From the next element to the end of the enclosing one.
    rest: &'a [u8],
    tag: Tag,
    fault: Option<(Problem, Offset)>,
}

/// The next element, whatever the form of its header.
#[derive(Clone, Copy)]
struct Next<'a> {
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

/// The tag of the element that starts `rest`, unless its header is longer than two octets.
#[inline(always)]
fn first_tag(rest: &[u8]) -> Option<Tag> {
    let Some(&header) = rest.first_chunk() else { return rest.is_empty().then_some(Tag::END) };
    is_short(header, 0, 0).then_some(short_tag(header[0]))
}

/// Whether the tag and the length take one octet each, and the identifier's `mask` bits equal `form`.
/// A long length or another form sets a bit above the tag number, so one comparison tests all three.
#[inline(always)]
fn is_short(header: [u8; 2], mask: u8, form: u8) -> bool {
    let bits: u16 = u16::from_le_bytes(header) & u16::from_le_bytes([mask | LONG_TAG, 0x80]);
    bits ^ u16::from(form) < u16::from(LONG_TAG)
}

#[cold]
#[inline(never)]
fn tag_of_long_header(rest: &[u8]) -> Tag {
    Header::read(rest).map_or(Tag::UNREADABLE, |header| header.tag)
}

impl<'a> Reader<'a> {
    #[inline]
    pub fn new(input: &'a [u8]) -> Self {
        let too_long: bool = input.len() > MAX_MESSAGE_LEN;
        let rest: &[u8] = if too_long { end_of(input) } else { input };
        let fault = too_long.then_some((TOO_LONG, Offset::Octet(0)));
        let tag: Tag = first_tag(rest).unwrap_or_else(|| tag_of_long_header(rest));
        Self { input, rest, tag, fault }
    }

    #[inline(always)]
    fn move_to(&mut self, rest: &'a [u8]) {
        self.rest = rest;
        match first_tag(rest) {
            Some(tag) => self.tag = tag,
            None => self.read_long_tag(),
        }
    }

    #[cold]
    #[inline(never)]
    fn read_long_tag(&mut self) {
        self.tag = tag_of_long_header(self.rest);
    }

    /// The next element's contents and what follows them, if it is whole, in this form, and has
    /// one octet each of tag and length. All else is left to [`Self::next`].
    #[inline(always)]
    fn short(&self, form: u8) -> Option<(&'a [u8], &'a [u8])> {
        let (&header, tail) = self.rest.split_first_chunk()?;
        if is_short(header, CONSTRUCTED, form) {
            tail.split_at_checked(header[1].into())
        } else {
            None
        }
    }

    fn next(&self) -> Next<'a> {
        let rest: &[u8] = self.rest;
        let broken = |contents| Next { encoding: Encoding::Broken, contents, after: end_of(rest) };
        let Ok(header) = Header::read(rest) else { return broken(end_of(rest)) };
        let Ok((end, after)) = header.extent(rest) else { return broken(&rest[header.size..]) };
        let encoding = if header.constructed { Encoding::Constructed } else { Encoding::Primitive };
        Next { encoding, contents: &rest[header.size..end], after: &rest[after..] }
    }

    pub fn offset(&self) -> Offset {
        Offset::Octet(self.rest.as_ptr().addr() - self.input.as_ptr().addr())
    }

    #[inline(always)]
    pub fn fault(&self) -> Option<(Problem, Offset)> {
        self.fault
    }

    /// Notes a fault in the next element, unless there was one, and gives up the enclosing one.
    #[cold]
    #[inline(never)]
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
    #[inline(never)]
    fn fail_tag(&mut self, expected: Option<Tag>) {
        let problem = self.breakage().filter(|_| self.tag == Tag::UNREADABLE);
        self.fail(problem.unwrap_or(Problem::Tag { expected, found: self.tag }));
    }

    #[cold]
    #[inline(never)]
    fn fail_encoding(&mut self, expected: &'static str, found: &'static str) {
        self.fail(self.breakage().unwrap_or(Problem::Malformed { expected, found }));
    }

    /// The next element is none of those that may stand here.
    #[cold]
    #[inline(never)]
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
        self.tag
    }

    #[inline]
    pub fn is(&self, tag: Tag) -> bool {
        self.tag == tag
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
        let Some((contents, after)) = self.short(CONSTRUCTED) else { return self.enter_any() };
        self.move_to(contents);
        Outer(after)
    }

    #[cold]
    #[inline(never)]
    fn enter_any(&mut self) -> Outer<'a> {
        let next: Next<'a> = self.next();
        if next.encoding != Encoding::Constructed {
            self.fail_encoding("the constructed form", "the primitive form");
            return Outer(self.rest);
        }
        self.move_to(next.contents);
        Outer(next.after)
    }

    /// Goes into what there is of an element.
    pub(super) fn enter_cut(&mut self) {
        self.move_to(self.next().contents);
    }

    #[inline]
    pub fn leave(&mut self, outer: Outer<'a>) {
        if !self.is(Tag::END) {
            self.fail_tag(Some(Tag::END));
        }
        self.move_to(outer.0);
    }

    #[inline(always)]
    fn primitive<T: Default>(&mut self, read: impl Fn(&'a [u8]) -> Result<T, Problem>) -> T {
        if let Some((contents, after)) = self.short(PRIMITIVE)
            && let Ok(value) = read(contents)
        {
            self.move_to(after);
            return value;
        }
        self.any_primitive(read)
    }

    #[cold]
    #[inline(never)]
    fn any_primitive<T: Default>(&mut self, read: impl Fn(&'a [u8]) -> Result<T, Problem>) -> T {
        let next: Next<'a> = self.next();
        if next.encoding != Encoding::Primitive {
            self.fail_encoding("the primitive form", "the constructed form");
            return T::default();
        }
        self.accept(read(next.contents), next.after)
    }

    /// Moves on from the next element, or fails at it.
    #[inline]
    fn accept<T: Default>(&mut self, read: Result<T, Problem>, after: &'a [u8]) -> T {
        match read {
            Ok(value) => {
                self.move_to(after);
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

    #[inline]
    pub fn integer(&mut self, range: Range) -> i64 {
        self.primitive(move |contents| match integer(contents)? {
            found if range.contains(found) => Ok(found),
            found => Err(Problem::Range { range, found }),
        })
    }

    #[cold]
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
        if let Some(([number], after)) = self.short(PRIMITIVE)
            && let Some(value) = E::from_number((*number as i8).into())
        {
            self.move_to(after);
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
        self.octets_between(size.min, size.max, size.extensible)
    }

    /// Takes the size in parts, which go in registers.
    #[inline(never)]
    fn octets_between(&mut self, min: u32, max: u32, extensible: bool) -> Octets<'a> {
        let size: Size = Size { min, max, extensible };
        if let Some((contents, after)) = self.short(PRIMITIVE)
            && size.contains(contents.len())
        {
            let octets: Octets<'a> = contents.into();
            self.move_to(after);
            return octets;
        }
        Octets(self.unusual_octets(min, max, extensible))
    }

    #[cold]
    #[inline(never)]
    fn unusual_octets(&mut self, min: u32, max: u32, extensible: bool) -> Span<'a> {
        let size: Size = Size { min, max, extensible };
        if self.next().encoding == Encoding::Constructed {
            return self.segments(size, Form::OctetSegments);
        }
        self.any_primitive(|contents| {
            sized(contents.len(), size).map(|len| Span::plain(contents, len))
        })
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> [u8; N] {
        if let Some((contents, after)) = self.short(PRIMITIVE)
            && let Ok(array) = contents.try_into()
        {
            self.move_to(after);
            return array;
        }
        self.unusual_array()
    }

    #[cold]
    #[inline(never)]
    fn unusual_array<const N: usize>(&mut self) -> [u8; N] {
        let mut array = [0; N];
        Octets(self.unusual_octets(N as u32, N as u32, false)).copy_to(&mut array);
        array
    }

    pub fn bit_string(&mut self, size: Size) -> Bits<'a> {
        if let Some((contents, after)) = self.short(PRIMITIVE)
            && let Ok(span) = bit_span(contents, size)
        {
            let bits: Bits<'a> = Bits::decoded(span);
            self.move_to(after);
            return bits;
        }
        Bits::decoded(self.unusual_bits(size))
    }

    #[cold]
    #[inline(never)]
    fn unusual_bits(&mut self, size: Size) -> Span<'a> {
        if self.next().encoding == Encoding::Constructed {
            return self.segments(size, Form::BitSegments);
        }
        self.any_primitive(|contents| bit_span(contents, size))
    }

    #[cold]
    #[inline(never)]
    fn segments(&mut self, size: Size, form: Form) -> Span<'a> {
        let (Next { contents, after, .. }, of_bits) = (self.next(), form == Form::BitSegments);
        let len = segments::measure(contents, of_bits)
            .and_then(|bits| sized(if of_bits { bits } else { bits / 8 }, size));
        self.accept(len.map(|len| Span { form, ..Span::plain(contents, len) }), after)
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
    #[cold]
    #[inline(never)]
    pub fn unknown_additions(&mut self, of: &Type) -> Extensions<'a> {
        if self.rest.is_empty() { Extensions::default() } else { self.check_unknown(of.members()) }
    }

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
                self.move_to(self.next().after);
            }
        }
        Extensions(Some(Span::plain(elements, elements.len())))
    }

    pub fn list<T: Wire<'a, Rules = Ber>>(&mut self, member: &Member) -> List<'a, T> {
        let Kind::List(size, element) = member.kind else { return List::default() };
        let outer = self.enter();
        let (elements, mut len) = (self.rest, 0);
        while !self.rest.is_empty() && self.fault.is_none() {
            if let Some(tag) = element.tag {
                self.expect(tag);
            }
            T::read(self);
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
fn bit_span(contents: &[u8], size: Size) -> Result<Span<'_>, Problem> {
    let len: usize = sized(segments::bit_count(contents)?, size)?;
    Ok(Span::plain(&contents[1..], len))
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
