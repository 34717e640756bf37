//! Encoding JER to BER by descriptor.

use super::Writer;
use super::header::Header;
use crate::asn1::error::Problem;
use crate::asn1::jer::input::{Alternative, Input, Json};
use crate::asn1::jer::tamper::Tamper;
use crate::asn1::schema::{Key, Kind, Member, Presence, Shape};
use crate::asn1::{Bits, Error, ObjectIdentifier, Step, Type};

pub(in crate::asn1) fn from_jer(
    input: Input,
    root: &Member,
    json: &Json,
    buffer: &mut [u8],
) -> Result<usize, Error> {
    let mut encoder = Encoder { input, writer: Writer::new(buffer) };
    encoder.member(root, json)?;
    encoder.writer.finish().map_err(|(problem, trail)| trail.error(root, *problem))
}

struct Encoder<'w> {
    input: Input,
    writer: Writer<'w>,
}

type Encoded = Result<(), Error>;

impl Encoder<'_> {
    fn check(&self) -> Encoded {
        self.input.check(self.writer.finish().err().map(|fault| fault.0))
    }

    fn step(&mut self, step: Step, member: &Member, json: Option<&Json>) -> Encoded {
        self.check()?;
        self.input.enter(step)?;
        match json {
            Some(json) => self.field(member, json)?,
            None => self.input.check(Some(Problem::Missing))?,
        }
        self.input.leave();
        Ok(())
    }

    fn field(&mut self, member: &Member, json: &Json) -> Encoded {
        let (tamper, start) = (self.input.tamper(), self.writer.written().len());
        let (member, times) = Tamper::apply(tamper, member);
        (0..times).try_for_each(|_| self.member(&member, json))?;
        let element = &mut self.writer.written()[start..];
        let bit = match tamper {
            Some(Tamper::Flip(bit)) => Some(bit),
            Some(Tamper::FlipLength) => Header::read(element).ok().map(|own| own.size * 8 - 1),
            _ => None,
        };
        if let Some(bit) = bit.filter(|bit| bit / 8 < element.len()) {
            element[bit / 8] ^= 0x80 >> (bit % 8);
        }
        Ok(())
    }

    fn member(&mut self, member: &Member, json: &Json) -> Encoded {
        let wrapper = member.explicit.map(|tag| self.writer.tagged(tag).open());
        if let Some(tag) = member.tag {
            self.writer.tagged(tag);
        }
        self.value(member, json)?;
        if let Some(wrapper) = wrapper {
            self.writer.close(wrapper);
        }
        self.check()
    }

    fn value(&mut self, member: &Member, json: &Json) -> Encoded {
        let (input, w) = (&mut self.input, &mut self.writer);
        match member.kind {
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
            Kind::ObjectIdentifier => {
                let contents = input.object_identifier(json)?;
                input.note_key(member, Key::ObjectIdentifier(&contents));
                w.object_identifier(&ObjectIdentifier::new(&contents));
            }
            // All the types that a code selects are objects, so a string is an opaque value.
            Kind::Open => match input.select(member).filter(|_| matches!(json, Json::Object(_))) {
                Some(inner) => self.member(inner, json)?,
                None => w.opaque(&input.octets(json)?),
            },
            Kind::List(size, element) => {
                let elements = input.elements(json)?;
                w.check_size(elements.len(), size);
                let open = w.open();
                for (index, json) in elements.iter().enumerate() {
                    self.step(Step::Index(index), element, Some(json))?;
                }
                self.writer.close(open);
            }
            Kind::Named(named) => self.constructed(named, json)?,
            // Of these the generator lets only NULL into a BER protocol.
            Kind::Null | Kind::Empty | Kind::Boolean | Kind::Text(..) => {
                input.null(json)?;
                w.null();
            }
        }
        Ok(())
    }

    fn constructed(&mut self, of: &Type, json: &Json) -> Encoded {
        match of.shape {
            Shape::Enumerated { .. } => self.writer.number(self.input.enumerated(json, of)?),
            Shape::Choice { members, .. } => {
                if let Alternative::Known(index, json) =
                    self.input.alternative(json, members, false)?
                {
                    self.step(Step::Member(members[index].name), &members[index], Some(json))?;
                }
            }
            Shape::Sequence { members, extensible } => {
                let values = self.input.members(json, members, extensible)?;
                let open = self.writer.open();
                for member in members {
                    let mandatory =
                        member.presence == Presence::Mandatory && member.addition.is_none();
                    if mandatory || values.get(member).is_some() {
                        self.step(Step::Member(member.name), member, values.get(member))?;
                    }
                }
                values.unknown.iter().for_each(|(_, elements)| self.writer.opaque(elements));
                self.writer.close(open);
            }
        }
        Ok(())
    }
}
