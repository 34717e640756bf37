//! Walking PER by descriptor.

use bitvec::vec::BitVec;

use super::Reader;
use crate::asn1::error::Problem;
use crate::asn1::schema::{Encoding, Kind, Member, Presence, Shape, Size, split_additions};
use crate::asn1::trace::{MAX_DEPTH, TOO_DEEP, Tracer};
use crate::asn1::{Error, Step, Value};

pub fn trace<'a>(tracer: &mut Tracer<'_, 'a>, root: &Member, bytes: &'a [u8]) -> Result<(), Error> {
    let reader = Reader::new(bytes, tracer.protocol.encoding == Encoding::AlignedPer);
    let mut walk = Walk { tracer, reader };
    walk.value(root)?;
    walk.reader.finish();
    walk.check()
}

struct Walk<'t, 'v, 'a> {
    tracer: &'t mut Tracer<'v, 'a>,
    reader: Reader<'a>,
}

type Walked = Result<(), Error>;

impl Walk<'_, '_, '_> {
    fn check(&self) -> Walked {
        self.tracer.check(self.reader.fault())
    }

    fn step(&mut self, step: Step, walk: impl FnOnce(&mut Self) -> Walked) -> Walked {
        self.check()?;
        if self.tracer.path.len() == MAX_DEPTH {
            return Err(self.tracer.error((TOO_DEEP, self.reader.offset())));
        }
        self.tracer.path.push(step);
        walk(self)?;
        self.tracer.path.pop();
        Ok(())
    }

    fn value(&mut self, member: &Member) -> Walked {
        self.content(member)?;
        self.tracer.end(self.reader.offset());
        Ok(())
    }

    fn content(&mut self, member: &Member) -> Walked {
        let r = &mut self.reader;
        let offset = r.offset();
        let value = match member.kind {
            Kind::Null => Value::Null,
            Kind::Empty => Value::Sequence,
            Kind::Boolean => Value::Boolean(r.boolean()),
            Kind::Integer(range, _) => Value::Integer(r.integer(range)),
            Kind::Bits(size) => Value::Bits(r.bit_string(size)),
            Kind::Octets(size) => Value::Octets(r.octets(size)),
            Kind::Text(size, alphabet) => Value::Text(r.text(size, alphabet)),
            Kind::Open | Kind::ObjectIdentifier => match self.tracer.select(member) {
                Some(inner) => return self.within_open(|walk| walk.value(inner)),
                None => Value::Opaque(r.opaque()),
            },
            Kind::List(size, element) => {
                self.tracer.report(member, offset, Value::List);
                return self.list(size, element);
            }
            Kind::Named(named) => match named.shape {
                Shape::Enumerated { root, extensible, .. } => {
                    Value::Enumerated(r.index(root as u32, extensible).into())
                }
                Shape::Sequence { members, extensible } => {
                    self.tracer.report(member, offset, Value::Sequence);
                    return self.sequence(members, extensible);
                }
                Shape::Choice { members, root, extensible } => {
                    self.tracer.report(member, offset, Value::Choice);
                    return self.choice(members, root, extensible);
                }
            },
        };
        self.check()?;
        self.tracer.report(member, offset, value);
        Ok(())
    }

    fn list(&mut self, size: Size, element: &Member) -> Walked {
        for index in 0..self.reader.length(size) as usize {
            self.step(Step::Index(index), |walk| walk.value(element))?;
        }
        self.check()
    }

    fn choice(&mut self, members: &[Member], root: usize, extensible: bool) -> Walked {
        let index = self.reader.index(root as u32, extensible) as usize;
        match members.get(index) {
            None => self.unknown((index - root) as u32),
            Some(member) => self.step(Step::Member(member.name), |walk| match index < root {
                true => walk.value(member),
                false => walk.within_open(|walk| walk.value(member)),
            }),
        }
    }

    fn sequence(&mut self, members: &'static [Member], extensible: bool) -> Walked {
        let (root, mut additions) = split_additions(members);
        let extended = extensible && self.reader.boolean();
        self.members(root)?;
        if !extended {
            return Ok(());
        }
        let len = self.reader.bitmap_length();
        let bitmap: BitVec = (0..len).map(|_| self.reader.boolean()).collect();
        for (index, present) in (0..).zip(bitmap) {
            match (additions.next(), present) {
                (_, false) => {}
                (None, true) => self.unknown(index)?,
                (Some([single]), true) if !single.grouped => {
                    let value = |walk: &mut Self| walk.value(single);
                    self.step(Step::Member(single.name), |walk| walk.within_open(value))?;
                }
                (Some(group), true) => self.within_open(|walk| walk.members(group))?,
            }
        }
        self.check()
    }

    /// The root of a SEQUENCE or one of its groups: the presence bits, and the members.
    fn members(&mut self, members: &[Member]) -> Walked {
        let mut flags = members.iter().filter(|m| m.presence != Presence::Mandatory).count();
        let bitmap = self.reader.bits(flags as u32);
        for member in members {
            let present = member.presence == Presence::Mandatory || {
                flags -= 1;
                bitmap >> flags & 1 != 0
            };
            self.step(Step::Member(member.name), |walk| match member.presence {
                _ if present => walk.value(member),
                Presence::Default(number) => {
                    walk.tracer.report(member, walk.reader.offset(), Value::Enumerated(number));
                    walk.tracer.end(walk.reader.offset());
                    Ok(())
                }
                _ => Ok(()),
            })?;
        }
        self.check()
    }

    fn unknown(&mut self, index: u32) -> Walked {
        let (offset, encoding) = (self.reader.offset(), self.reader.opaque());
        self.check()?;
        self.tracer.report_unknown(index, offset, encoding);
        Ok(())
    }

    fn within_open(&mut self, walk: impl FnOnce(&mut Self) -> Walked) -> Walked {
        self.check()?;
        let before = self.reader;
        let open = self.reader.open();
        if let Some(fault @ (Problem::Truncated { .. }, _)) = self.reader.fault() {
            let overrun = self.tracer.note_overrun(fault);
            self.reader = before;
            self.reader.open_cut();
            return self.check().and_then(|()| walk(self)).and(Err(overrun));
        }
        self.check()?;
        walk(self)?;
        self.reader.close(&open);
        Ok(())
    }
}
