//! The static tables that describe each type at run time.

use super::each;
use crate::model::{Bounds, Definition, Kind, Member, Names, Shape, Tag};
use crate::names::descriptor_name;

pub fn descriptor(definition: &Definition) -> String {
    let members = |members: &[Member]| each(members, |m| member(m) + ",");
    let shape = match &definition.shape {
        Shape::Sequence(own) => {
            format!(
                "Sequence {{ members: &[{}], extensible: {} }}",
                members(&own.items),
                own.extensible
            )
        }
        Shape::Choice(own) => format!(
            "Choice {{ members: &[{}], root: {}, extensible: {} }}",
            members(&own.items),
            own.root,
            own.extensible
        ),
        Shape::Enumerated(own, _) => format!(
            "Enumerated {{ items: {}, root: {}, extensible: {} }}",
            names(&own.items),
            own.root,
            own.extensible
        ),
    };
    format!(
        "\npub(crate) static {}: Type = Type {{ name: {:?}, protocol: &PROTOCOL, shape: Shape::{shape} }};\n",
        descriptor_name(&definition.rust),
        definition.name,
    )
}

pub fn member(member: &Member) -> String {
    let has_alias = !member.alias.is_empty() && !matches!(member.kind, Kind::Named(_));
    let modifiers = [
        has_alias.then(|| format!(".alias({:?})", member.alias)),
        member.optional.then(|| ".optional()".to_owned()),
        member.default.map(|number| format!(".or_default({number})")),
        member.addition.map(|(index, grouped)| {
            format!(".{}({index})", if grouped { "group" } else { "addition" })
        }),
        member.table.map(|table| format!(".table(Table::{table})")),
        member.explicit.map(|own| format!(".explicit({})", tag(own))),
        member.tag.map(|own| format!(".tagged({})", tag(own))),
    ];
    let modifiers: String = modifiers.into_iter().flatten().collect();
    format!("Member::new({:?}, Kind::{}){modifiers}", member.name, kind(&member.kind))
}

fn kind(kind: &Kind) -> String {
    match kind {
        Kind::Null => "Null".into(),
        Kind::Empty => "Empty".into(),
        Kind::Boolean => "Boolean".into(),
        Kind::Integer(own, named) => format!("Integer({}, {})", range(*own), names(named)),
        Kind::Bits(own, _) => format!("Bits({})", size(*own)),
        Kind::FixedBits(len) => format!("Bits(Size::new({len}, {len}))"),
        Kind::Octets(own) => format!("Octets({})", size(*own)),
        Kind::Array(len) => format!("Octets(Size::new({len}, {len}))"),
        Kind::Text(own, alphabet) => format!("Text({}, {alphabet})", size(*own)),
        Kind::ObjectIdentifier => "ObjectIdentifier".into(),
        Kind::Open => "Open".into(),
        Kind::List(own, element) => format!("List({}, &{})", size(*own), member(element)),
        Kind::Named(named) => format!("Named(&{})", descriptor_name(&named.rust)),
        Kind::ProtocolIe(descriptor) => format!("Named(&crate::ap::{descriptor})"),
    }
}

fn names(names: &Names) -> String {
    format!("&{names:?}")
}

pub fn tag(tag: Tag) -> String {
    format!("Tag::{}({})", tag.class, tag.number)
}

pub fn range(range: Bounds) -> String {
    match range {
        Bounds::ANY_NUMBER => "Range::new(i64::MIN, i64::MAX)".into(),
        Bounds { min, max, .. } => format!("Range::new({min}, {max}){}", marker(range)),
    }
}

pub fn size(size: Bounds) -> String {
    match size {
        Bounds::ANY_SIZE => "Size::ANY".into(),
        Bounds { min, max: i64::MAX, .. } => format!("Size::new({min}, u32::MAX)"),
        Bounds { min, max, .. } => format!("Size::new({min}, {max}){}", marker(size)),
    }
}

fn marker(bounds: Bounds) -> &'static str {
    if bounds.extensible { ".extensible()" } else { "" }
}
