//! Walking BER by descriptor.

use super::Reader;
use super::reader::sized;
use crate::asn1::schema::{Kind, Member, Presence, Shape, Size, Tag, Type};
use crate::asn1::trace::Tracer;
use crate::asn1::{Error, Field, Step, Value};

pub fn trace<'a>(tracer: &mut Tracer<'_, 'a>, root: &Member, bytes: &'a [u8]) -> Result<(), Error> {
    Walk::whole(tracer, root, Reader::new(bytes), true)
}

struct Walk<'t, 'v, 'a> {
    tracer: &'t mut Tracer<'v, 'a>,
    reader: Reader<'a>,
    /// Not inside another open type, which bounds the nesting.
    enters_open_types: bool,
}

type Walked = Result<(), Error>;

impl<'t, 'v, 'a> Walk<'t, 'v, 'a> {
    /// Walks a value that is all that `reader` has left.
    fn whole(
        tracer: &'t mut Tracer<'v, 'a>,
        root: &Member,
        reader: Reader<'a>,
        enters_open_types: bool,
    ) -> Walked {
        let mut walk = Self { tracer, reader, enters_open_types };
        walk.member(root)?;
        walk.reader.finish();
        walk.check()
    }

    fn check(&self) -> Walked {
        self.tracer.check(self.reader.fault())
    }

    fn step(&mut self, step: Step, member: &Member) -> Walked {
        self.tracer.path.push(step);
        self.member(member)?;
        self.tracer.path.pop();
        Ok(())
    }

    fn member(&mut self, member: &Member) -> Walked {
        let Some(tag) = member.explicit else { return self.value(member) };
        self.reader.expect(tag);
        self.within(|walk| walk.value(member))
    }

    fn value(&mut self, member: &Member) -> Walked {
        self.content(member)?;
        self.tracer.end(self.reader.offset());
        Ok(())
    }

    fn content(&mut self, member: &Member) -> Walked {
        if let Some(tag) = member.tag {
            self.reader.expect(tag);
        }
        self.check()?;
        let r = &mut self.reader;
        let offset = r.offset();
        let value = match member.kind {
            Kind::Integer(range, _) => Value::Integer(r.integer(range)),
            Kind::Bits(size) => Value::Bits(r.bit_string(size)),
            Kind::Octets(size) => Value::Octets(r.octets(size)),
            Kind::ObjectIdentifier => Value::ObjectIdentifier(r.object_identifier()),
            Kind::Open => return self.open_type(member),
            Kind::List(size, element) => {
                self.tracer.report(member, offset, Value::List);
                return self.within(|walk| walk.list(size, element));
            }
            Kind::Named(named) => match named.shape {
                Shape::Enumerated { .. } => Value::Enumerated(r.enumerated_number(named)),
                Shape::Sequence { extensible, .. } => {
                    self.tracer.report(member, offset, Value::Sequence);
                    return self.within(|walk| walk.sequence(named, extensible));
                }
                Shape::Choice { members, .. } => {
                    self.tracer.report(member, offset, Value::Choice);
                    return self.choice(members);
                }
            },
            // Of these the generator lets only NULL into a BER protocol.
            Kind::Null | Kind::Empty | Kind::Boolean | Kind::Text(..) => {
                r.null();
                Value::Null
            }
        };
        self.check()?;
        self.tracer.report(member, offset, value);
        Ok(())
    }

    /// Other applications give the same codes other meanings, so what does not decode stays opaque.
    fn open_type(&mut self, member: &Member) -> Walked {
        // In a message that is cut off, what is left of the parameter still tells whose it is.
        if self.enters_open_types
            && self.tracer.overrun.is_some()
            && self.reader.breakage().is_some()
            && let Some(inner) = self.tracer.select(member)
        {
            return Walk::whole(self.tracer, inner, self.reader, false);
        }
        let before = self.reader;
        let encoding = self.reader.opaque();
        self.check()?;
        let inner = self.tracer.select(member).filter(|_| self.enters_open_types);
        if let Some(inner) = inner {
            let mut ignore = |_: &Field<'_, '_>| {};
            let silent = &mut Tracer::new(inner, self.tracer.protocol, &mut ignore);
            if Walk::whole(silent, inner, Reader::new(encoding), false).is_ok() {
                return Walk::whole(self.tracer, inner, before, false);
            }
        }
        self.tracer.report(member, before.offset(), Value::Opaque(encoding.into()));
        Ok(())
    }

    fn list(&mut self, size: Size, element: &Member) -> Walked {
        let mut len = 0;
        while !self.reader.is(Tag::END) {
            self.step(Step::Index(len), element)?;
            len += 1;
        }
        self.tracer.check(sized(len, size).err().map(|problem| (problem, self.reader.offset())))
    }

    fn choice(&mut self, alternatives: &[Member]) -> Walked {
        let Some(chosen) = alternatives.iter().find(|m| m.matches(self.reader.tag())) else {
            self.reader.unexpected();
            return self.check();
        };
        self.step(Step::Member(chosen.name), chosen)
    }

    fn sequence(&mut self, of: &Type, extensible: bool) -> Walked {
        for member in of.members() {
            let mandatory = member.presence == Presence::Mandatory && member.addition.is_none();
            if mandatory || member.matches(self.reader.tag()) {
                self.step(Step::Member(member.name), member)?;
            }
        }
        if extensible {
            let (offset, unknown) = (self.reader.offset(), self.reader.unknown_additions(of));
            self.check()?;
            unknown.iter().for_each(|e| self.tracer.report_unknown(e.index, offset, e.encoding));
        }
        Ok(())
    }

    fn within(&mut self, walk: impl FnOnce(&mut Self) -> Walked) -> Walked {
        self.check()?;
        if let Some(problem) = self.reader.breakage() {
            let overrun = self.tracer.note_overrun((problem, self.reader.offset()));
            self.reader.enter_cut();
            return walk(self).and(Err(overrun));
        }
        let outer = self.reader.enter();
        self.check()?;
        walk(self)?;
        self.reader.leave(outer);
        self.check()
    }
}
