//! The bodies of `read` and `write` in PER.

use super::descriptor::{range, size};
use super::{Slot, each, filled, is_wrapper, joined};
use crate::model::{Definition, Kind, Member, Shape};
use crate::names::field_name;
use crate::resolve::MAX_WIDTH;
use crate::syntax::Extensible;

pub fn bodies(definition: &Definition, aligned: bool) -> (String, String) {
    let per = Per { aligned };
    match &definition.shape {
        Shape::Sequence(members) => {
            let slots = Slot::all(definition, &members.items);
            let (root, additions) = slots.split_at(members.root);
            let additions: Vec<_> =
                additions.chunk_by(|a, b| a.member.addition == b.member.addition).collect();
            let additions = members.extensible.then_some(&additions[..]);
            let read: String = match is_wrapper(definition) {
                true => format!("Self {{ {}: Wire::read(r) }}\n", field_name(&root[0].member.name)),
                false => filled(definition, &per.read_sequence(root, additions)),
            };
            (read, per.write_sequence(root, additions))
        }
        Shape::Choice(members) => {
            let slots = Slot::all(definition, &members.items);
            (per.read_choice(&slots, members), per.write_choice(&slots, members))
        }
        Shape::Enumerated(items, _) => (
            format!("r.enumerated({})", shape_of(items)),
            format!("w.index(self.number().into(), {});", shape_of(items)),
        ),
    }
}

fn shape_of<T>(items: &Extensible<T>) -> String {
    format!("{}, {}", items.root, items.extensible)
}

fn is_grouped(slot: &Slot) -> bool {
    matches!(slot.member.addition, Some((_, true)))
}

/// Whether it has a bit in the preamble of its root or group.
fn has_flag(slot: &&Slot) -> bool {
    let in_preamble = slot.member.addition.is_none() || is_grouped(slot);
    in_preamble && (slot.member.optional || slot.member.default.is_some())
}

#[derive(Clone, Copy)]
struct Per {
    aligned: bool,
}

impl Per {
    /// An expression for the member's value.
    fn read_value(self, slot: Slot) -> String {
        match &slot.member.kind {
            _ if slot.member.lazy => "r.lazy()".into(),
            Kind::Boolean => "r.boolean()".into(),
            Kind::Integer(own, _) if self.aligned || own.extensible => {
                slot.narrowed(format!("r.integer({})", range(*own)), "i64")
            }
            Kind::Integer(own, _) => {
                slot.narrowed(format!("r.field({}, {})", own.min, own.max), "i64")
            }
            Kind::FixedBits(len) => slot.narrowed(format!("r.fixed_bits({len})"), "u64"),
            Kind::Bits(own, _) => format!("r.bit_string({})", size(*own)),
            Kind::Octets(own) => format!("r.octets({})", size(*own)),
            Kind::Array(_) => "r.array()".into(),
            Kind::Text(own, alphabet) => format!("r.text({}, {alphabet})", size(*own)),
            Kind::List(..) => format!("r.list({})", slot.descriptor()),
            kind => match kind.enumeration() {
                Some(items) => format!("r.enumerated({})", shape_of(items)),
                None => "Wire::read(r)".into(),
            },
        }
    }

    fn write_value(self, slot: Slot) -> String {
        let (w, reference) = (format!("w.at({})", slot.index), slot.reference());
        match &slot.member.kind {
            _ if slot.member.lazy => format!("{w}.lazy({reference});"),
            Kind::Null | Kind::Empty => String::new(),
            Kind::Boolean => format!("w.boolean({});", slot.value()),
            Kind::Integer(own, _) if self.aligned || own.extensible => {
                format!("{w}.integer({}, {});", slot.widened("i64"), range(*own))
            }
            Kind::Integer(own, _) => {
                format!("{w}.field({}, {}, {});", slot.widened("i64"), own.min, own.max)
            }
            Kind::FixedBits(len) => format!("{w}.fixed_bits({}, {len});", slot.widened("u64")),
            Kind::Bits(own, _) => format!("{w}.bit_string({reference}, {});", size(*own)),
            Kind::Octets(own) => format!("{w}.octets({reference}, {});", size(*own)),
            Kind::Array(_) => format!("w.array({reference});"),
            Kind::Text(own, alphabet) => {
                format!("{w}.text({reference}, {}, {alphabet});", size(*own))
            }
            Kind::List(..) => format!("{w}.list({reference}, {});", slot.descriptor()),
            kind => match kind.enumeration() {
                Some(items) => {
                    format!("{w}.index({}.number().into(), {});", slot.receiver(), shape_of(items))
                }
                None => format!("{}.write({w});", slot.receiver()),
            },
        }
    }

    fn read_sequence(self, root: &[Slot], additions: Option<&[&[Slot]]>) -> String {
        let additions: String = match additions {
            None => return self.read_members(root),
            Some([]) => "value.unknown_extensions = r.unknown_additions();".into(),
            Some(additions) => self.read_additions(additions),
        };
        // The extension bit is read with the preamble, where both fit one read.
        let flags: usize = root.iter().filter(has_flag).count();
        if flags == 0 || flags == MAX_WIDTH {
            let members: String = self.read_members(root);
            return format!(
                "let extended = r.boolean();\n{members}if extended {{ {additions} }}\n"
            );
        }
        format!(
            "let present = r.bits({});\n{}if present & {:#x} != 0 {{ {additions} }}\n",
            flags + 1,
            self.read_flagged(root),
            1_u64 << flags
        )
    }

    fn read_additions(self, additions: &[&[Slot]]) -> String {
        let known: String = each(additions.iter().enumerate(), |(index, addition)| {
            let members: String = self.read_members(addition);
            format!(
                "if additions.has({index}) {{ let open = r.open();\n{members}r.close(&open); }}"
            )
        });
        format!(
            "let additions = r.additions({});\n{known}\
             if additions.has_unknown() {{ value.unknown_extensions = r.pass_unknown(&additions); }}",
            additions.len()
        )
    }

    fn read_members(self, slots: &[Slot]) -> String {
        match slots.iter().filter(has_flag).count() {
            0 => self.read_flagged(slots),
            flags => format!("let present = r.bits({flags});\n{}", self.read_flagged(slots)),
        }
    }

    /// The members, once their preamble is in `present`.
    fn read_flagged(self, slots: &[Slot]) -> String {
        let mut flags = slots.iter().filter(has_flag).count();
        each(slots, |slot| {
            let read = slot.store_field(&self.read_value(*slot));
            if !has_flag(&slot) {
                return read;
            }
            flags -= 1;
            format!("if present & {:#x} != 0 {{ {read} }}", 1_u64 << flags)
        })
    }

    fn write_sequence(self, root: &[Slot], additions: Option<&[&[Slot]]>) -> String {
        let members = self.write_members(root);
        let Some(additions) = additions else {
            return format!("w.enter();\n{members}w.leave();\n");
        };
        let any = |slots: &&[Slot]| joined(slots.iter().map(|slot| slot.is_present()), " || ");
        let present = joined(additions.iter().map(any), ", ");
        let known = each(additions.iter().enumerate(), |(index, addition)| {
            let members = self.write_members(addition);
            format!("if additions[{index}] {{ let open = w.open();\n{members}w.close(open); }}")
        });
        format!(
            "w.enter();\nlet additions = [{present}];\n\
             let extended = w.extended(&additions, &self.unknown_extensions);\n{members}\
             if extended {{ w.additions(&additions, &self.unknown_extensions);\n{known}\
             w.unknown_additions(&self.unknown_extensions); }}\nw.leave();\n"
        )
    }

    fn write_members(self, slots: &[Slot]) -> String {
        let flags = joined(slots.iter().filter(has_flag).map(|slot| slot.is_present()), ", ");
        let preamble = if flags.is_empty() { flags } else { format!("w.flags(&[{flags}]);\n") };
        let members = each(slots, |slot| {
            let write = slot.if_present(&self.write_value(*slot));
            match is_grouped(slot) && !slot.member.optional && !write.is_empty() {
                true => format!("{write} else {{ w.at({}).missing(); }}", slot.index),
                false => write,
            }
        });
        preamble + &members
    }

    fn read_choice(self, slots: &[Slot], members: &Extensible<Member>) -> String {
        let arms = each(slots, |slot| {
            let read = slot.alternative(&self.read_value(*slot));
            match slot.index < members.root {
                true => format!("{} => {read},", slot.index),
                false => {
                    format!(
                        "{} => {{ let open = r.open(); let value = {read}; r.close(&open); value }}",
                        slot.index
                    )
                }
            }
        });
        let other = match members.extensible {
            true => format!(
                "index => Self::Unrecognized(UnknownExtension::new(index - {}, r.opaque())),",
                members.root
            ),
            false => "_ => Self::default(),".into(),
        };
        format!("match r.index({}) {{\n{arms}{other}\n}}\n", shape_of(members))
    }

    fn write_choice(self, slots: &[Slot], members: &Extensible<Member>) -> String {
        let mut arms = each(slots, |slot| {
            let index = format!("w.index({}, {});", slot.index, shape_of(members));
            let write = self.write_value(*slot);
            slot.arm(&match slot.index < members.root {
                true => index + &write,
                false => format!("{index} let open = w.open(); {write} w.close(open);"),
            })
        });
        if members.extensible {
            let known = slots.len() - members.root;
            arms += &format!("Self::Unrecognized(v) => w.unknown_alternative(v, {known}),\n");
        }
        format!("w.enter();\nmatch self {{\n{arms}}}\nw.leave();\n")
    }
}
