//! The public face of each type: its struct or enum, constructor and documentation.

use super::{each, joined};
use crate::model::{Bounds, Definition, Kind, Member, Names, Shape};
use crate::names::{descriptor_name, field_name, type_name, variant_names};
use crate::syntax::Extensible;

pub fn declaration(definition: &Definition) -> String {
    let (traits, body) = match &definition.shape {
        Shape::Sequence(members) => ("Default, PartialEq, Eq", structure(definition, members)),
        Shape::Choice(members) if members.items[0].kind.is_unit() => {
            ("Debug, Default, PartialEq, Eq", choice(definition, members))
        }
        Shape::Choice(members) => ("Debug, PartialEq, Eq", choice(definition, members)),
        Shape::Enumerated(items, default) => {
            ("Debug, Default, PartialEq, Eq, Hash", enumerated(definition, items, *default))
        }
    };
    format!(
        "\n/// `{}`\n#[derive(Clone, Copy, {traits})]\n#[non_exhaustive]\n{body}",
        definition.name
    )
}

pub fn named_type(definition: &Definition) -> String {
    format!("{}{}", definition.rust, lifetime(definition))
}

fn lifetime(definition: &Definition) -> &'static str {
    if definition.borrows { "<'a>" } else { "" }
}

pub fn rust_type(kind: &Kind) -> String {
    match kind {
        Kind::Null | Kind::Empty => "()".into(),
        Kind::Boolean => "bool".into(),
        Kind::Integer(range, _) if range.extensible => "i64".into(),
        Kind::Integer(range, _) => integer_type(range.min, range.max),
        Kind::FixedBits(len) => integer_type(0, (1 << len) - 1),
        Kind::Bits(..) => "Bits<'a>".into(),
        Kind::Octets(_) => "Octets<'a>".into(),
        Kind::Array(len) => format!("[u8; {len}]"),
        Kind::Text(..) => "Text<'a>".into(),
        Kind::ObjectIdentifier => "ObjectIdentifier<'a>".into(),
        Kind::Open => "&'a [u8]".into(),
        Kind::List(_, element) => format!("List<'a, {}>", rust_type(&element.kind)),
        Kind::Named(named) => named_type(named),
        Kind::ProtocolIe(_) => "ProtocolIe<'a>".into(),
    }
}

fn integer_type(min: i64, max: i64) -> String {
    let (sign, magnitude) =
        if min < 0 { ('i', max.max(!min) as u64 * 2) } else { ('u', max as u64) };
    let bits = [8, 16, 32].into_iter().find(|bits| magnitude >> bits == 0).unwrap_or(64);
    format!("{sign}{bits}")
}

fn field_type(member: &Member) -> String {
    let inner = rust_type(&member.kind);
    match member.may_be_absent() {
        false => inner,
        true if member.kind.is_unit() => "bool".into(),
        true if member.lazy => format!("Option<Lazy<'a, {inner}>>"),
        true => format!("Option<{inner}>"),
    }
}

fn structure(definition: &Definition, members: &Extensible<Member>) -> String {
    let (name, lifetime) = (named_type(definition), lifetime(definition));
    let typed = |member: &Member| format!("{}: {}", field_name(&member.name), field_type(member));
    let mut fields =
        each(&members.items, |member| format!("{}pub {},", doc(member), typed(member)));
    if members.extensible {
        fields += "/// What a later release added.\npub unknown_extensions: Extensions<'a>,\n";
    }
    let is_mandatory = |m: &&Member| !m.may_be_absent() && m.default.is_none() && !m.kind.is_unit();
    let mandatory: Vec<&Member> = members.items.iter().filter(is_mandatory).collect();
    let parameters = joined(mandatory.iter().map(|member| typed(member)), ", ");
    let mut initialisers: Vec<String> = mandatory.iter().map(|m| field_name(&m.name)).collect();
    if members.extensible || mandatory.len() < members.items.len() {
        initialisers.push("..Self::default()".into());
    }
    let value = match mandatory.len() {
        0 => "Self::default()".into(),
        _ => format!("Self {{ {} }}", initialisers.join(", ")),
    };
    format!(
        "pub struct {name} {{\n{fields}}}\n\nimpl{lifetime} {name} {{\n\
         /// With only its mandatory members.\npub fn new({parameters}) -> Self {{ {value} }}\n}}\n\n{}",
        debug(definition, members)
    )
}

/// `Debug` that leaves out what is absent.
fn debug(definition: &Definition, members: &Extensible<Member>) -> String {
    let shown = |member: &Member| {
        let when = if member.may_be_absent() { "if_present" } else { "always" };
        format!("{} {when}", field_name(&member.name))
    };
    let unknown = members.extensible.then(|| "unknown_extensions if_present".to_owned());
    let fields = joined(members.items.iter().map(shown).chain(unknown), ", ");
    let lifetime = if definition.borrows { "<'_>" } else { "" };
    format!("debug! {{ {}{lifetime}: {fields} }}\n", definition.rust)
}

fn choice(definition: &Definition, members: &Extensible<Member>) -> String {
    let (name, lifetime) = (named_type(definition), lifetime(definition));
    let first = &members.items[0];
    let mut variants = each(&members.items, |member| {
        let (doc, variant) = (doc(member), type_name(&member.name));
        match member.kind.is_unit() {
            true if member.name == first.name => format!("{doc}#[default]\n{variant},"),
            true => format!("{doc}{variant},"),
            false => format!("{doc}{variant}({}),", rust_type(&member.kind)),
        }
    });
    if members.extensible {
        variants += "/// An alternative of a later release.\nUnrecognized(UnknownExtension<'a>),\n";
    }
    let mut code = format!("pub enum {name} {{\n{variants}}}\n");
    if !first.kind.is_unit() {
        code += &format!(
            "\nimpl{lifetime} Default for {name} {{\n#[inline]\n\
             fn default() -> Self {{ Self::{}(Default::default()) }}\n}}\n",
            type_name(&first.name)
        );
    }
    code
}

fn enumerated(definition: &Definition, items: &Extensible<(i64, String)>, default: i64) -> String {
    let names = variant_names(items.items.iter().map(|item| item.1.as_str()));
    let named = || items.items.iter().zip(&names);
    let mut variants = each(named(), |((number, name), variant)| {
        let default = if *number == default { "#[default]\n" } else { "" };
        format!("/// `{name}`\n{default}{variant},")
    });
    let mut to = each(named(), |((number, _), variant)| format!("Self::{variant} => {number},"));
    let mut from =
        each(named(), |((number, _), variant)| format!("{number} => Some(Self::{variant}),"));
    if items.extensible {
        variants += "/// A value of a later release, by its number.\nUnrecognized(i32),\n";
        to += "Self::Unrecognized(number) => number,\n";
        from += "_ => Some(Self::Unrecognized(number)),\n";
    } else {
        from += "_ => None,\n";
    }
    format!(
        "pub enum {name} {{\n{variants}}}\n\nimpl Enumerated for {name} {{\n\
         const ASN1_TYPE: &'static Type = &{};\n\
         #[inline]\nfn number(self) -> i32 {{ match self {{\n{to}}} }}\n\
         #[inline]\nfn from_number(number: i32) -> Option<Self> {{ match number {{\n{from}}} }}\n}}\n\n\
         display!({name});\n",
        descriptor_name(&definition.rust),
        name = definition.rust,
    )
}

/// The member's name in the standard, and what its Rust type does not show.
pub fn doc(member: &Member) -> String {
    let listed =
        |names: &Names| joined(names.iter().map(|(n, name)| format!("{n} `{name}`")), ", ");
    let detail = match &member.kind {
        Kind::Integer(_, names) if !names.is_empty() => format!(": {}", listed(names)),
        Kind::Integer(range, _) if *range != Bounds::ANY_NUMBER => format!(", {}", span(*range)),
        Kind::Bits(size, names) if !names.is_empty() => {
            format!(", size {}: bit {}", span(*size), listed(names))
        }
        Kind::FixedBits(len) => format!(", a string of {len} bits"),
        Kind::Bits(size, _) | Kind::Octets(size) | Kind::Text(size, _) | Kind::List(size, _) => {
            format!(", size {}", span(*size))
        }
        Kind::Open => ", encoded: tag, length and contents".into(),
        _ => String::new(),
    };
    format!("/// `{}`{detail}\n", member.name)
}

fn span(bounds: Bounds) -> String {
    match bounds {
        Bounds { min, max: i64::MAX, .. } => format!("{min} or more"),
        Bounds { min, max, .. } if min == max => min.to_string(),
        Bounds { min, max, .. } => format!("{min} to {max}"),
    }
}
