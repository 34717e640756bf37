//! Follows references from the root types, and settles constraints, tags and names.

use std::collections::BTreeMap;
use std::rc::Rc;

use anyhow::{Context, Result, bail, ensure};

use crate::model::{Bounds, Definition, Kind, Member, Model, Names, Shape, Tag};
use crate::protocols::{Encoding, Protocol};
use crate::source::{Assignment, Source};
use crate::syntax::{self, Body, Constraints, Extensible};
use crate::{names, objects};

/// The runtimes read and write at most this many bits at once.
pub const MAX_WIDTH: usize = 56;
/// The runtimes follow a path this deep.
const MAX_DEPTH: usize = 30;

pub fn resolve(protocol: &Protocol, source: &Source) -> Result<Model> {
    let overlay = Source::new(protocol.overlay);
    let (definitions, known, pending) = Default::default();
    let mut resolver = Resolver { protocol, source, overlay, definitions, known, pending };
    for root in protocol.roots {
        resolver.root(root)?;
    }
    let tables = objects::tables(protocol, source, &mut resolver)?;
    Ok(Model { definitions: resolver.definitions, tables })
}

pub struct Resolver<'s> {
    protocol: &'s Protocol,
    source: &'s Source,
    overlay: Source,
    definitions: Vec<Rc<Definition>>,
    /// The definitions by their Rust names, with the place that each was made for.
    known: BTreeMap<String, (String, Rc<Definition>)>,
    /// The references being followed.
    pending: Vec<String>,
}

/// Where a type is written.
#[derive(Clone)]
struct Place<'s> {
    assignment: &'s Assignment,
    /// The assignment's name, then the members that lead to the type.
    path: String,
    default: Option<String>,
}

impl Place<'_> {
    fn within(&self, member: &str, default: Option<String>) -> Self {
        Self { assignment: self.assignment, path: format!("{}.{member}", self.path), default }
    }
}

impl<'s> Resolver<'s> {
    pub fn root(&mut self, name: &str) -> Result<Member> {
        let root = self.reference(name, "", Constraints::default())?;
        Ok(Member { name: name.to_owned(), ..root })
    }

    fn reference(&mut self, name: &str, module: &str, narrower: Constraints) -> Result<Member> {
        if let Some(kind) = shared_container(name) {
            return Ok(Member::new(kind, None));
        }
        ensure!(!self.pending.iter().any(|outer| outer == name), "{name} is recursive");
        let assignment = self.source.find(name, module)?;
        let place = Place { assignment, path: name.to_owned(), default: None };
        self.pending.push(name.to_owned());
        let member = syntax::parse(self.source, assignment)
            .and_then(|parsed| self.member(parsed, &place, narrower))
            .with_context(|| format!("in {name}"))?;
        self.pending.pop();
        Ok(Member { alias: name.to_owned(), ..member })
    }

    fn member(
        &mut self,
        of: syntax::Type,
        place: &Place<'s>,
        outer: Constraints,
    ) -> Result<Member> {
        let constraints = Constraints {
            range: outer.range.or(of.constraints.range),
            size: outer.size.or(of.constraints.size),
            alphabet: outer.alphabet.or(of.constraints.alphabet),
        };
        let mut member = match of.body {
            Body::Reference(name) => {
                self.reference(&name, &place.assignment.module, constraints)?
            }
            body => {
                let kind = self.kind(body, constraints, place)?;
                self.check_supported(&kind)?;
                let tag = universal_tag(&kind).filter(|_| self.protocol.encoding == Encoding::Ber);
                Member::new(kind, tag)
            }
        };
        if let Some((tag, explicit)) = of.tag {
            ensure!(self.protocol.encoding == Encoding::Ber, "tags would reorder PER alternatives");
            ensure!(member.explicit.is_none(), "a tag on an explicit tag is not supported");
            match member.tag {
                Some(_) if !explicit => member.tag = Some(tag),
                _ => member.explicit = Some(tag),
            }
        }
        Ok(member)
    }

    fn kind(&mut self, body: Body, constraints: Constraints, place: &Place<'s>) -> Result<Kind> {
        let size = constraints.size.unwrap_or(Bounds::ANY_SIZE);
        let per = self.protocol.encoding != Encoding::Ber;
        Ok(match body {
            Body::Null => Kind::Null,
            Body::Boolean => Kind::Boolean,
            Body::ObjectIdentifier => Kind::ObjectIdentifier,
            Body::Open => Kind::Open,
            Body::Integer(names) => {
                Kind::Integer(constraints.range.unwrap_or(Bounds::ANY_NUMBER), names)
            }
            Body::Bits(names) => match size.fixed() {
                Some(len) if per && names.is_empty() && len <= MAX_WIDTH as i64 => {
                    Kind::FixedBits(len)
                }
                _ => Kind::Bits(size, names),
            },
            Body::Octets => {
                size.fixed().filter(|len| *len <= 8).map_or(Kind::Octets(size), Kind::Array)
            }
            Body::Text(all) => {
                let only = constraints.alphabet.map(|set| format!("Only(&{set:?})"));
                Kind::Text(size, format!("Alphabet::{}", only.as_deref().unwrap_or(all)))
            }
            Body::List(element) => {
                let element =
                    self.member(*element, &place.within("item", None), Constraints::default())?;
                Kind::List(size, Box::new(element))
            }
            Body::Sequence(members) if members.items.is_empty() && !members.extensible => {
                Kind::Empty
            }
            body => Kind::Named(self.definition(body, place)?),
        })
    }

    fn check_supported(&self, kind: &Kind) -> Result<()> {
        let encoding = self.protocol.encoding;
        let supported = match (kind, encoding) {
            (Kind::Empty | Kind::Boolean | Kind::Text(..), Encoding::Ber) => false,
            (Kind::List(_, element), Encoding::Ber) => {
                element.kind.is_constructed() && element.explicit.is_none()
            }
            (Kind::Named(named), Encoding::Ber) => match &named.shape {
                Shape::Choice(alternatives) => !alternatives.extensible,
                Shape::Sequence(members) => {
                    members.items.iter().rev().skip(1).all(|m| !matches!(m.kind, Kind::Open))
                        && members.items.iter().all(|m| m.default.is_none())
                }
                Shape::Enumerated(..) => true,
            },
            (_, Encoding::Ber) => true,
            (Kind::ObjectIdentifier | Kind::Open, _) | (Kind::Text(..), Encoding::AlignedPer) => {
                false
            }
            (Kind::Integer(range, _), _) => range.max.abs_diff(range.min) >> MAX_WIDTH == 0,
            (Kind::List(size, element), _) => {
                size.max < 65536 && !size.extensible && !element.kind.is_unit()
            }
            (Kind::Named(named), _) => match &named.shape {
                Shape::Sequence(members) => {
                    members.items.iter().filter(|m| m.may_be_absent()).count() < MAX_WIDTH
                }
                Shape::Choice(alternatives) => alternatives.root < 256,
                Shape::Enumerated(items, _) => items.root < 256,
            },
            _ => true,
        };
        ensure!(supported && kind.depth() < MAX_DEPTH, "the runtime cannot encode this form");
        Ok(())
    }

    fn definition(&mut self, body: Body, place: &Place<'s>) -> Result<Rc<Definition>> {
        let inline = place.path.contains('.');
        // Hundreds of flags are written as `ENUMERATED { supported }` and the like.
        let (name, origin) = match &body {
            Body::Enumerated(Extensible { items, extensible: false, .. })
                if inline && items.len() == 1 =>
            {
                (items[0].1.clone(), String::new())
            }
            _ => (place.path.clone(), format!("{} {}", place.assignment.module, place.path)),
        };
        let rust = names::type_name(&name);
        if let Some((first, known)) = self.known.get(&rust) {
            ensure!(*first == origin, "`{first}` and `{origin}` would both be named {rust}");
            return Ok(known.clone());
        }
        let shape = match body {
            Body::Sequence(members) => Shape::Sequence(self.members(members, place)?),
            Body::Choice(members) => Shape::Choice(self.members(members, place)?),
            Body::Enumerated(items) => self.enumerated(items, place)?,
            _ => bail!("{name} is no constructed type"),
        };
        let (borrows, depth) = match &shape {
            Shape::Sequence(members) | Shape::Choice(members) => (
                members.extensible || members.items.iter().any(|member| member.kind.borrows()),
                members.items.iter().map(|member| member.kind.depth()).max().unwrap_or(0) + 1,
            ),
            Shape::Enumerated(..) => (false, 0),
        };
        let topic = self.topic(place.assignment);
        let definition =
            Rc::new(Definition { name, inline, rust: rust.clone(), topic, shape, borrows, depth });
        self.known.insert(rust, (origin, definition.clone()));
        self.definitions.push(definition.clone());
        Ok(definition)
    }

    fn members(
        &mut self,
        members: Extensible<syntax::Member>,
        place: &Place<'s>,
    ) -> Result<Extensible<Member>> {
        let Extensible { items, root, extensible } = members;
        let items = items.into_iter().map(|member| self.named_member(member, place));
        Ok(Extensible { items: items.collect::<Result<_>>()?, root, extensible })
    }

    fn named_member(&mut self, member: syntax::Member, owner: &Place<'s>) -> Result<Member> {
        let syntax::Member { name, of, optional, default, addition } = member;
        let own_enumeration = matches!(of.body, Body::Enumerated(_)) && addition.is_none();
        ensure!(default.is_none() || own_enumeration, "{name}: this DEFAULT is not supported");
        let place = owner.within(&name, default);
        let resolved = self.member(of, &place, Constraints::default())?;
        let default = match &resolved.kind {
            Kind::Named(named) if place.default.is_some() => match named.shape {
                Shape::Enumerated(_, default) => Some(default),
                _ => None,
            },
            _ => None,
        };
        let lazy = optional
            && resolved.kind.is_constructed()
            && (self.protocol.is_lazy)(&owner.path, &name, addition.is_some());
        let table = self.protocol.tables.iter().find(|row| row.0 == place.path).map(|row| row.1);
        Ok(Member { name, optional, default, addition, lazy, table, ..resolved })
    }

    fn enumerated(&self, mut items: Extensible<(i64, String)>, place: &Place<'s>) -> Result<Shape> {
        items.items.extend(self.overlay_items(&place.path)?);
        let mut numbers: Vec<i64> = items.items.iter().map(|item| item.0).collect();
        numbers.sort_unstable();
        ensure!(numbers.windows(2).all(|pair| pair[0] != pair[1]), "two values share a number");
        if self.protocol.encoding != Encoding::Ber {
            items.items[..items.root].sort();
            items.items.iter_mut().zip(0..).for_each(|(item, index)| item.0 = index);
        }
        let is_default =
            |item: &&(i64, String)| place.default.as_ref().is_none_or(|name| *name == item.1);
        let default = items.items.iter().find(is_default).context("no such DEFAULT value")?.0;
        Ok(Shape::Enumerated(items, default))
    }

    fn overlay_items(&self, name: &str) -> Result<Names> {
        if !self.overlay.has(name) {
            return Ok(Names::new());
        }
        match syntax::parse(&self.overlay, self.overlay.find(name, "")?)?.body {
            Body::Enumerated(added) => Ok(added.items),
            _ => bail!("the overlay's {name} is no ENUMERATED"),
        }
    }

    fn topic(&self, of: &Assignment) -> String {
        let starts = |assignment: &Assignment| {
            let marks =
                |row: &&(&str, &str)| row.0 == assignment.name || row.0 == assignment.module;
            self.protocol.topics.iter().find(marks).map(|row| row.1.to_owned())
        };
        let up_to =
            self.source.assignments.partition_point(|other| other.body.start <= of.body.start);
        let earlier = self.source.assignments[..up_to].iter().rev().find_map(starts);
        earlier.unwrap_or_else(|| names::field_name(&of.module))
    }
}

/// The containers that all four application protocols define alike.
fn shared_container(name: &str) -> Option<Kind> {
    match name {
        "ProtocolIE-SingleContainer" => Some(Kind::ProtocolIe("PROTOCOL_IE")),
        "ProtocolExtensionContainer" => Some(Kind::List(
            Bounds { min: 1, max: 65535, extensible: false },
            Box::new(Member::new(Kind::ProtocolIe("PROTOCOL_EXTENSION"), None)),
        )),
        _ => None,
    }
}

fn universal_tag(kind: &Kind) -> Option<Tag> {
    let number = match kind {
        Kind::Integer(..) => 2,
        Kind::Bits(..) => 3,
        Kind::Octets(_) | Kind::Array(_) => 4,
        Kind::Null => 5,
        Kind::ObjectIdentifier => 6,
        Kind::List(..) => 16,
        Kind::Named(named) => match named.shape {
            Shape::Enumerated(..) => 10,
            Shape::Sequence(_) => 16,
            Shape::Choice(_) => return None,
        },
        _ => return None,
    };
    Some(Tag { class: "universal", number })
}
