//! The bodies of `read` and `write` in BER.

use super::descriptor::{range, size, tag};
use super::{Slot, each, filled, joined};
use crate::model::{Definition, Kind, Member, Shape, Tag};
use crate::names::descriptor_name;

pub fn bodies(definition: &Definition) -> (String, String) {
    match &definition.shape {
        Shape::Sequence(members) => {
            let slots = Slot::all(definition, &members.items);
            let mut read = each(&slots, |slot| read_field(*slot));
            let mut write = each(&slots, |slot| slot.if_present(&write_member(*slot)));
            if members.extensible {
                let own = descriptor_name(&definition.rust);
                read += &format!(
                    "if !r.is(Tag::END) {{ value.unknown_extensions = r.unknown_additions(&{own}); }}\n"
                );
                write += "w.unknown_additions(&self.unknown_extensions);\n";
            }
            (
                filled(definition, &format!("let outer = r.enter();\n{read}r.leave(outer);\n")),
                format!("let open = w.open();\nw.enter();\n{write}w.leave();\nw.close(open);\n"),
            )
        }
        Shape::Choice(members) => {
            let slots = Slot::all(definition, &members.items);
            let read = slots.iter().map(|slot| {
                format!("if {} {{ {} }} else ", is_next(slot.member), read_alternative(*slot))
            });
            let arms = each(&slots, |slot| slot.arm(&write_member(*slot)));
            (
                joined(read, "") + "{ r.unexpected(); Self::default() }\n",
                format!("w.enter();\nmatch self {{\n{arms}}}\nw.leave();\n"),
            )
        }
        Shape::Enumerated(..) => unreachable!("no BER list holds an ENUMERATED"),
    }
}

/// The tags that an element of this member can start with; none for an open type.
fn first_tags(member: &Member) -> Vec<Tag> {
    match (member.explicit.or(member.tag), &member.kind) {
        (Some(own), _) => vec![own],
        (None, Kind::Named(named)) => match &named.shape {
            Shape::Choice(alternatives) => alternatives.items.iter().flat_map(first_tags).collect(),
            _ => Vec::new(),
        },
        (None, _) => Vec::new(),
    }
}

fn is_next(member: &Member) -> String {
    match &first_tags(member)[..] {
        [] => "!r.is(Tag::END)".into(),
        tags => joined(tags.iter().map(|own| format!("r.is({})", tag(*own))), " || "),
    }
}

fn expect(own: Option<Tag>) -> String {
    own.map_or_else(String::new, |own| format!("r.expect({});", tag(own)))
}

fn read_field(slot: Slot) -> String {
    let read = read_member(slot, slot.store_field(&read_value(slot)));
    match slot.member.may_be_absent() {
        true => format!("if {} {{ {read} }}", is_next(slot.member)),
        false => expect(slot.member.explicit.or(slot.member.tag)) + &read,
    }
}

fn read_alternative(slot: Slot) -> String {
    let value: String = slot.alternative(&read_value(slot));
    match slot.member.explicit {
        Some(_) => read_member(slot, format!("let value = {value};")) + " value",
        None => read_member(slot, value),
    }
}

/// Reads a member whose first tag is known to be next.
fn read_member(slot: Slot, store: String) -> String {
    let read = if slot.member.kind.is_unit() { format!("r.null(); {store}") } else { store };
    match slot.member.explicit {
        Some(_) => {
            format!("let wrapper = r.enter(); {} {read} r.leave(wrapper);", expect(slot.member.tag))
        }
        None => read,
    }
}

/// An expression for the member's value.
fn read_value(slot: Slot) -> String {
    match &slot.member.kind {
        Kind::Integer(own, _) => slot.narrowed(format!("r.integer({})", range(*own)), "i64"),
        Kind::Bits(own, _) => format!("r.bit_string({})", size(*own)),
        Kind::Octets(own) => format!("r.octets({})", size(*own)),
        Kind::Array(_) => "r.array()".into(),
        Kind::ObjectIdentifier => "r.object_identifier()".into(),
        Kind::Open => "r.opaque()".into(),
        Kind::List(..) => format!("r.list({})", slot.descriptor()),
        kind if kind.is_constructed() => "Wire::read(r)".into(),
        _ => "r.enumerated()".into(),
    }
}

fn write_member(slot: Slot) -> String {
    let tagged = slot.member.tag.map_or_else(String::new, |own| format!(".tagged({})", tag(own)));
    let (w, reference) = (format!("w.at({}){tagged}", slot.index), slot.reference());
    let write = match &slot.member.kind {
        Kind::Null => format!("{w}.null();"),
        Kind::Integer(own, _) => format!("{w}.integer({}, {});", slot.widened("i64"), range(*own)),
        Kind::Bits(own, _) => format!("{w}.bit_string({reference}, {});", size(*own)),
        Kind::Octets(own) => format!("{w}.octets({reference}, {});", size(*own)),
        Kind::Array(_) => format!("{w}.array({reference});"),
        Kind::ObjectIdentifier => format!("{w}.object_identifier({reference});"),
        Kind::Open => format!("{w}.opaque({});", slot.receiver()),
        Kind::List(..) => format!("{w}.list({reference}, {});", slot.descriptor()),
        kind if kind.is_constructed() => format!("{}.write({w});", slot.receiver()),
        _ => format!("{w}.number({}.number().into());", slot.receiver()),
    };
    match slot.member.explicit {
        Some(own) => {
            format!("let wrapper = w.tagged({}).open(); {write} w.close(wrapper);", tag(own))
        }
        None => write,
    }
}
