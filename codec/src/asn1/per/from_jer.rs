//! Encoding JER to PER by descriptor.

use bitvec::vec::BitVec;

use super::{FRAGMENT, Writer};
use crate::asn1::error::Problem;
use crate::asn1::jer::input::{Alternative, Input, Json, Members};
use crate::asn1::jer::tamper::Tamper;
use crate::asn1::schema::{Encoding, Key, Kind, Member, Presence, Range, Shape, split_additions};
use crate::asn1::{Bits, Error, Step, Type, UnknownExtension};

pub(in crate::asn1) fn from_jer(
    input: Input,
    root: &Member,
    json: &Json,
    buffer: &mut [u8],
) -> Result<usize, Error> {
    let writer = Writer::new(buffer, input.protocol.encoding == Encoding::AlignedPer);
    let mut encoder = Encoder { input, writer };
    encoder.value(root, json)?;
    encoder.writer.finish().map_err(|(problem, trail)| trail.error(root, *problem))
}

struct Encoder<'w> {
    input: Input,
    writer: Writer<'w>,
}

type Encoded = Result<(), Error>;

impl Encoder<'_> {
    fn step(&mut self, step: Step, member: &Member, json: Option<&Json>) -> Encoded {
        self.input.check(self.writer.problem())?;
        self.input.enter(step)?;
        match json {
            Some(json) => self.field(member, json)?,
            None => self.input.check(Some(Problem::Missing))?,
        }
        self.input.leave();
        Ok(())
    }

    fn field(&mut self, member: &Member, json: &Json) -> Encoded {
        let (tamper, start) = (self.input.tamper(), self.writer.position());
        let (member, times) = Tamper::apply(tamper, member);
        (0..times).try_for_each(|_| self.value(&member, json))?;
        if let Some(Tamper::Flip(bit)) = tamper {
            self.writer.flip(start + bit);
        }
        Ok(())
    }

    fn within_open(&mut self, encode: impl FnOnce(&mut Self) -> Encoded) -> Encoded {
        let open = self.writer.open();
        encode(self)?;
        self.writer.close(open);
        Ok(())
    }

    fn value(&mut self, member: &Member, json: &Json) -> Encoded {
        let (input, w) = (&mut self.input, &mut self.writer);
        match member.kind {
            Kind::Null => input.null(json)?,
            Kind::Empty => _ = input.members(json, &[], false)?,
            Kind::Boolean => w.boolean(input.boolean(json)?),
            Kind::Integer(range, _) => {
                let number = input.number(json)?;
                input.note_key(member, Key::Number(number));
                w.integer(number, range);
            }
            Kind::Bits(size) => {
                let (octets, len) = input.bits(json, size)?;
                w.bit_string(&Bits::new(&octets, len), size);
            }
            Kind::Octets(size) => w.octets(&(&input.octets(json)?).into(), size),
            Kind::Text(size, alphabet) => w.text(&input.text(json)?.into(), size, alphabet),
            Kind::Open | Kind::ObjectIdentifier => match input.select(member) {
                Some(inner) => self.within_open(|encoder| encoder.value(inner, json))?,
                None => w.opaque(&(&input.octets(json)?).into()),
            },
            Kind::List(size, element) => {
                let elements = input.elements(json)?;
                w.length(elements.len(), size);
                for (index, json) in elements.iter().enumerate() {
                    self.step(Step::Index(index), element, Some(json))?;
                }
            }
            Kind::Named(named) => self.constructed(named, json)?,
        }
        self.input.check(self.writer.problem())
    }

    fn constructed(&mut self, of: &Type, json: &Json) -> Encoded {
        match of.shape {
            Shape::Enumerated { root, extensible, .. } => {
                self.writer.index(self.input.enumerated(json, of)?, root as u32, extensible);
            }
            Shape::Sequence { members, extensible } => self.sequence(members, extensible, json)?,
            Shape::Choice { members, root, extensible } => {
                match self.input.alternative(json, members, extensible)? {
                    Alternative::Known(index, json) => {
                        self.writer.index(index as i64, root as u32, extensible);
                        let chosen = &members[index];
                        let encode = |own: &mut Self| {
                            own.step(Step::Member(chosen.name), chosen, Some(json))
                        };
                        if index < root { encode(self)? } else { self.within_open(encode)? }
                    }
                    Alternative::Unknown(index, encoding) => {
                        let unknown = UnknownExtension::new(index, (&encoding).into());
                        self.writer.unknown_alternative(&unknown, (members.len() - root) as u32);
                    }
                }
            }
        }
        Ok(())
    }

    fn sequence(&mut self, members: &'static [Member], extensible: bool, json: &Json) -> Encoded {
        let values = self.input.members(json, members, extensible)?;
        let (root, additions) = split_additions(members);
        let is_present = |addition: &&[Member]| addition.iter().any(|m| values.get(m).is_some());
        let bitmap =
            self.bitmap(additions.clone().map(|own| is_present(&own)).collect(), &values)?;
        let extended = bitmap.any();
        self.writer.bits(extended.into(), extensible.into());
        self.members(root, &values)?;
        if extended {
            self.writer.bitmap_length(bitmap.len() as u32);
            bitmap.into_iter().for_each(|present| self.writer.boolean(present));
        }
        for addition in additions.filter(is_present) {
            self.within_open(|encoder| match addition {
                [single] if !single.grouped => {
                    encoder.step(Step::Member(single.name), single, values.get(single))
                }
                group => encoder.members(group, &values),
            })?;
        }
        values.unknown.iter().for_each(|(_, encoding)| self.writer.opaque(&encoding.into()));
        Ok(())
    }

    /// The presence of the known additions, and after them of the unknown ones.
    fn bitmap(&self, mut bitmap: BitVec, values: &Members<'_>) -> Result<BitVec, Error> {
        let range = Range::new(bitmap.len() as i64, i64::from(FRAGMENT) - 2);
        for &(index, _) in &values.unknown {
            let found = index.into();
            self.input
                .check((!range.contains(found)).then_some(Problem::Range { range, found }))?;
            bitmap.resize(index as usize, false);
            bitmap.push(true);
        }
        Ok(bitmap)
    }

    /// The root of a SEQUENCE or one of its groups: the presence bits, and the members.
    fn members(&mut self, members: &[Member], values: &Members<'_>) -> Encoded {
        let is_mandatory = |member: &Member| member.presence == Presence::Mandatory;
        for member in members.iter().filter(|member| !is_mandatory(member)) {
            self.writer.boolean(values.get(member).is_some());
        }
        let mut wanted = members.iter().filter(|m| is_mandatory(m) || values.get(m).is_some());
        wanted
            .try_for_each(|member| self.step(Step::Member(member.name), member, values.get(member)))
    }
}
