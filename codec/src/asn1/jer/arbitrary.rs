//! Random legal values.

use arbitrary::{Arbitrary, Result, Unstructured};

use super::{Jer, Json};
use crate::asn1::schema::{
    Alphabet, Encoding, Key, Kind, Member, Presence, Protocol, Range, Shape, Size, split_additions,
};
use crate::asn1::{Codec, Encoded, ObjectIdentifier, Octets, Type};

/// The size of a string or a list that has no upper bound.
const LONGEST: u32 = 1024;

impl Type {
    /// A random value of this type that keeps to all its constraints. Any input gives one.
    ///
    /// Protocol IEs are drawn from all that the protocol's `ie` module has, whatever the procedure.
    pub fn arbitrary(&'static self, data: &mut Unstructured<'_>) -> Result<Jer> {
        let mut maker =
            Maker { data, protocol: self.protocol, key: None, open_types: 0, guide: None };
        maker.value(&self.root()).map(Jer)
    }

    /// The same, of a size that real messages have, with no spare alternatives, and as guided.
    #[cfg(feature = "generate")]
    pub(crate) fn guided<'m>(
        &'static self,
        data: &'m mut Unstructured<'_>,
        guide: Guide<'m>,
    ) -> Result<Jer> {
        let guide = Some(guide);
        Maker { data, protocol: self.protocol, key: None, open_types: 0, guide }
            .value(&self.root())
            .map(Jer)
    }
}

/// Steers a random value towards one with a meaning.
pub(crate) struct Guide<'g> {
    /// The optional members and alternatives to make wherever they can stand.
    pub route: &'g [&'static Member],
    /// About how many other optional members a SEQUENCE gets.
    pub breadth: usize,
    /// The content of an OCTET STRING that has a structure of its own, by the name of its type.
    pub octets: &'g mut dyn FnMut(&str) -> Option<Vec<u8>>,
    /// What stands in place of an INTEGER that was drawn.
    pub number: fn(&Member, i64) -> i64,
}

/// Whether an alternative only keeps room for a later release.
pub(crate) fn is_spare(alternative: &Member) -> bool {
    alternative.name.starts_with("spare") || matches!(alternative.kind, Kind::Empty)
}

impl<'a, 'u, T: Codec<'a>> Arbitrary<'u> for Encoded<T> {
    fn arbitrary(data: &mut Unstructured<'u>) -> Result<Self> {
        Self::from_jer(&T::TYPE.arbitrary(data)?).map_err(|_| arbitrary::Error::IncorrectFormat)
    }
}

struct Maker<'m, 'u> {
    data: &'m mut Unstructured<'u>,
    protocol: &'static Protocol,
    key: Option<Key<'static>>,
    /// How many open types the value being made is inside.
    open_types: usize,
    guide: Option<Guide<'m>>,
}

impl Maker<'_, '_> {
    fn value(&mut self, member: &Member) -> Result<Json> {
        Ok(match (member.kind, self.pick_key(member)?) {
            (_, Some(Key::Number(code))) => Json::Number(code),
            (_, Some(Key::ObjectIdentifier(id))) => Json::text(ObjectIdentifier::new(id)),
            (Kind::Null, _) => Json::Null,
            (Kind::Empty, _) => Json::Object(Vec::new()),
            (Kind::Boolean, _) => Json::Boolean(self.data.arbitrary()?),
            (Kind::Integer(range, _), _) => {
                let number = self.number(range)?;
                Json::Number(
                    self.guide.as_ref().map_or(number, |guide| (guide.number)(member, number)),
                )
            }
            (Kind::Bits(size), _) => self.bits(size)?,
            (Kind::Octets(size), _) => {
                let given = self.guide.as_mut().and_then(|guide| (guide.octets)(member.alias));
                Json::text(Octets::new(&given.map_or_else(|| self.octets(size), Ok)?))
            }
            (Kind::Text(size, alphabet), _) => Json::text(self.text(size, alphabet)?),
            (Kind::ObjectIdentifier, _) => {
                Json::text(format_args!("1.3.6.1.4.1.{}", self.data.arbitrary::<u32>()?))
            }
            (Kind::Open, _) => self.open_type(member)?,
            (Kind::List(size, element), _) => {
                let elements = 0..self.len(size, 3)?;
                Json::Array(elements.map(|_| self.value(element)).collect::<Result<_>>()?)
            }
            (Kind::Named(named), _) => self.constructed(named)?,
        })
    }

    /// For a member that is a key: a code that its table has a type for.
    fn pick_key(&mut self, member: &Member) -> Result<Option<Key<'static>>> {
        if member.table.is_none() || matches!(member.kind, Kind::Open) {
            return Ok(None);
        }
        let is_number = matches!(member.kind, Kind::Integer(..));
        let entries = self.protocol.entries(member.table).iter();
        let typed = entries.filter(|entry| entry.value.is_some()).map(|entry| entry.key);
        let keys: Vec<_> = typed.filter(|key| matches!(key, Key::Number(_)) == is_number).collect();
        // As in tracing, the open types of BER do not nest.
        let nested = self.open_types > 0 && self.protocol.encoding != Encoding::AlignedPer;
        self.key = self.data.choose(&keys).ok().copied().filter(|_| !nested);
        Ok(self.key)
    }

    fn open_type(&mut self, open: &Member) -> Result<Json> {
        let entry = self.key.take().and_then(|key| self.protocol.entry(open.table, key));
        if let Some(inner) = entry.and_then(|entry| entry.value) {
            self.open_types += 1;
            let value = self.value(inner);
            self.open_types -= 1;
            return value;
        }
        // An OCTET STRING in BER, and as good as any other opaque value in PER.
        let contents = self.octets(Size::new(0, 32))?;
        Ok(Json::text(format_args!("04{:02x}{}", contents.len(), Octets::new(&contents))))
    }

    fn constructed(&mut self, of: &Type) -> Result<Json> {
        match of.shape {
            Shape::Enumerated { items, .. } => Ok(Json::String(self.data.choose(items)?.1.into())),
            Shape::Choice { members, .. } => {
                let chosen = self.alternative(members)?;
                Ok(Json::Object(vec![(chosen.name.into(), self.value(chosen)?)]))
            }
            Shape::Sequence { members, .. } => {
                let (root, additions) = split_additions(members);
                let mut object = Vec::new();
                for (index, group) in std::iter::once(root).chain(additions).enumerate() {
                    if index == 0 || self.makes(group, members.len())? {
                        for member in group {
                            let among = if index == 0 { members.len() } else { group.len() };
                            let alone = std::slice::from_ref(member);
                            if member.presence != Presence::Optional || self.makes(alone, among)? {
                                object.push((member.name.into(), self.value(member)?));
                            }
                        }
                    }
                }
                Ok(Json::Object(object))
            }
        }
    }

    fn on_route(&self, members: &'static [Member]) -> Option<&'static Member> {
        let route = self.guide.as_ref()?.route;
        members.iter().find(|member| route.iter().any(|wanted| std::ptr::eq(*wanted, *member)))
    }

    fn alternative(&mut self, members: &'static [Member]) -> Result<&'static Member> {
        if let Some(wanted) = self.on_route(members) {
            return Ok(wanted);
        }
        let chosen = self.data.choose(members)?;
        // Half of the alternatives that wrap a message body are empty spares.
        let is_passed_over = self.is_deep()
            || (is_spare(chosen) && (self.guide.is_some() || self.data.ratio(7, 8)?));
        Ok(if is_passed_over { &members[0] } else { chosen })
    }

    /// Inside an extension of an IE nothing optional is made, which ends their nesting.
    fn is_deep(&self) -> bool {
        self.open_types >= 3
    }

    /// Whether to make an optional member or group that stands among so many. Once the data has run
    /// out, only what is on the route is made.
    fn makes(&mut self, optional: &'static [Member], among: usize) -> Result<bool> {
        let chance =
            self.guide.as_ref().map_or(160, |guide| (256 * guide.breadth / among).min(192));
        Ok(self.on_route(optional).is_some()
            || (!self.is_deep() && usize::from(self.data.arbitrary::<u8>()?) >= 256 - chance))
    }

    /// The bounds are where codecs break, so they come often.
    fn number(&mut self, range: Range) -> Result<i64> {
        match self.data.int_in_range(0..=7)? {
            0 => Ok(range.min),
            1 => Ok(range.max),
            _ => self.data.int_in_range(range.min..=range.max),
        }
    }

    /// Mostly at most `usual` above the least size, and now and then the greatest.
    fn len(&mut self, size: Size, usual: u32) -> Result<usize> {
        let greatest = size.max.min(size.min.max(LONGEST));
        let len = match self.data.arbitrary::<u8>()? {
            250.. if !self.is_deep() && self.guide.is_none() => greatest,
            _ => self.data.int_in_range(size.min..=greatest.min(size.min + usual))?,
        };
        Ok(len as usize)
    }

    fn fill(&mut self, len: usize) -> Result<Vec<u8>> {
        let mut octets = vec![0; len];
        self.data.fill_buffer(&mut octets)?;
        Ok(octets)
    }

    fn octets(&mut self, size: Size) -> Result<Vec<u8>> {
        let len = self.len(size, 20)?;
        self.fill(len)
    }

    fn bits(&mut self, size: Size) -> Result<Json> {
        let len = self.len(size, 64)?;
        let mut octets = self.fill(len.div_ceil(8))?;
        if let Some(last) = octets.last_mut() {
            *last &= 0xff << (len.wrapping_neg() % 8);
        }
        Ok(Json::bits(&octets, len, size.is_fixed()))
    }

    fn text(&mut self, size: Size, alphabet: Alphabet) -> Result<String> {
        if alphabet == Alphabet::Time {
            let fields = [0..=99, 1..=12, 1..=28, 0..=23, 0..=59, 0..=59].into_iter();
            let digits =
                fields.map(|range| Ok(format!("{:02}", self.data.int_in_range::<u8>(range)?)));
            return Ok(digits.collect::<Result<String>>()? + "Z");
        }
        let permitted: Vec<u8> = (0..=127).filter(|code| alphabet.permits(*code)).collect();
        (0..self.len(size, 20)?).map(|_| Ok(char::from(*self.data.choose(&permitted)?))).collect()
    }
}
