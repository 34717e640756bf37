//! Constants and tables for operations, errors, procedures and protocol IEs.

use super::{declaration, descriptor, each};
use crate::model::{Entry, Tables};
use crate::names::{constant_name, type_name};

pub fn tables(tables: &Tables) -> String {
    let mut code = String::new();
    if !tables.arguments.is_empty() {
        code += &constants("operation", "The local operation codes.", "i64", &tables.arguments);
        code += &constants(
            "error",
            "The local error codes of those operations.",
            "i64",
            &tables.errors,
        );
        code += &entries("ARGUMENTS", &tables.arguments);
        code += &entries("RESULTS", &tables.results);
        code += &entries("ERRORS", &tables.errors);
    }
    if !tables.procedures.is_empty() {
        code += &constants("procedure", "The procedure codes.", "u8", &tables.procedures);
        code += &procedures(&tables.procedures);
        code += &ies(&tables.ies);
    }
    code
}

fn constants(module: &str, doc: &str, of: &str, entries: &[Entry]) -> String {
    let constants = each(entries, |Entry { name, code, .. }| {
        format!("/// `{name}`\npub const {}: {of} = {code};", constant_name(name))
    });
    format!("\n/// {doc}\npub mod {module} {{\n{constants}}}\n")
}

fn table(name: &str, rows: String) -> String {
    format!("\npub(crate) static {name}: &[Entry] = &[{rows}];\n")
}

fn row(entry: &Entry, value: &str) -> String {
    format!("Entry::new({}, {:?}, {value}),", entry.code, entry.name)
}

fn entries(name: &str, entries: &[Entry]) -> String {
    let rows = entries.iter().filter_map(|entry| Some((entry, entry.value.as_ref()?)));
    table(
        name,
        each(rows, |(entry, value)| row(entry, &format!("Some(&{})", descriptor::member(value)))),
    )
}

fn procedures(procedures: &[Entry]) -> String {
    // A private message is the one that holds no protocol IEs.
    let body =
        |entry: &Entry| if entry.name == "privateMessage" { "None" } else { "Some(&super::BODY)" };
    let criticalities = each(procedures, |entry| {
        format!("({}, Criticality::{}),", entry.code, type_name(&entry.criticality))
    });
    table("PROCEDURES", each(procedures, |entry| row(entry, body(entry))))
        + &format!(
            "\npub(crate) static CRITICALITIES: &[(u8, Criticality)] = &[{criticalities}];\n"
        )
}

fn ies(ies: &[Entry]) -> String {
    let typed = || ies.iter().filter_map(|entry| Some((entry, entry.value.as_ref()?)));
    let marker = |entry: &Entry| type_name(&entry.name);
    let markers = each(typed(), |(entry, value)| {
        format!(
            "{}#[derive(Clone, Copy, Debug)]\npub struct {};\n",
            declaration::doc(value),
            marker(entry)
        )
    });
    let implementations = each(typed(), |(entry, value)| {
        format!(
            "\nimpl Sealed for ie::{0} {{}}\n\nimpl Ie for ie::{} {{\ntype Protocol = super::Marker;\ntype Value<'a> = {};\n\
             const ID: u16 = {};\nconst CRITICALITY: Criticality = Criticality::{};\n}}",
            marker(entry),
            declaration::rust_type(&value.kind),
            entry.code,
            type_name(&entry.criticality),
        )
    });
    format!(
        "\n/// The protocol IEs that can be asked for, each with the name of its type.\n\
         pub mod ie {{\n{markers}}}\n{implementations}{}",
        entries("IES", ies)
    )
}
