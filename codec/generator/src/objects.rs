//! Codes from information objects: MAP operations and errors, procedures and protocol IEs.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};

use crate::model::{Entry, Tables};
use crate::protocols::{Ies, Protocol};
use crate::resolve::Resolver;
use crate::source::Source;

pub fn tables(protocol: &Protocol, source: &Source, resolver: &mut Resolver) -> Result<Tables> {
    let mut tables = Tables::default();
    for name in protocol.operations {
        tables.arguments.push(coded(source, resolver, name, "ARGUMENT")?);
        tables.results.push(coded(source, resolver, name, "RESULT")?);
        for error in errors_of(source, name)? {
            if tables.errors.iter().all(|known| known.name != error) {
                tables.errors.push(coded(source, resolver, error, "PARAMETER")?);
            }
        }
    }
    tables.errors.sort_by_key(|entry| entry.code);
    tables.procedures = procedures(source)?;
    tables.ies = ies(&protocol.ies, source, resolver)?;
    Ok(tables)
}

fn after<'s>(words: &[&'s str], keyword: &str) -> Option<&'s str> {
    words.windows(2).find(|pair| pair[0] == keyword).map(|pair| pair[1])
}

/// An OPERATION or an ERROR, with the type that follows `keyword`.
fn coded(source: &Source, resolver: &mut Resolver, name: &str, keyword: &str) -> Result<Entry> {
    let words = source.words(source.find(name, "")?);
    let field =
        |keyword| after(&words, keyword).with_context(|| format!("{name} has no {keyword}"));
    Ok(Entry {
        code: field(":")?.parse()?,
        name: name.to_owned(),
        criticality: String::new(),
        value: Some(resolver.root(field(keyword)?)?),
    })
}

fn errors_of<'s>(source: &'s Source, operation: &str) -> Result<impl Iterator<Item = &'s str>> {
    let words = source.words(source.find(operation, "")?);
    let set = words.into_iter().skip_while(|word| *word != "ERRORS").skip(2);
    Ok(set.take_while(|word| *word != "}").filter(|word| *word != "|"))
}

fn procedures(source: &Source) -> Result<Vec<Entry>> {
    let mut procedures = Vec::new();
    for assignment in &source.assignments {
        let words = source.words(assignment);
        let (["{", "INITIATING", ..], Some(id)) = (&words[..], after(&words, "CODE")) else {
            continue;
        };
        procedures.push(Entry {
            code: source.number(id, "")?,
            name: id.trim_start_matches("id-").to_owned(),
            criticality: after(&words, "CRITICALITY").unwrap_or("ignore").to_owned(),
            value: None,
        });
    }
    procedures.sort_by_key(|entry| entry.code);
    Ok(procedures)
}

/// Each use of each IE in the object sets: its criticality and its type.
fn uses_of_ies(source: &Source) -> BTreeMap<&str, Vec<(&str, &str)>> {
    let mut uses = BTreeMap::<_, Vec<_>>::new();
    for assignment in &source.assignments {
        for row in source.words(assignment).windows(6) {
            if let ["ID", id, "CRITICALITY", criticality, "TYPE" | "EXTENSION", of] = *row
                && let Some(name) = id.strip_prefix("id-")
            {
                uses.entry(name).or_default().push((criticality, of));
            }
        }
    }
    uses
}

fn ies(wanted: &Ies, source: &Source, resolver: &mut Resolver) -> Result<Vec<Entry>> {
    let all = uses_of_ies(source);
    let names = match wanted {
        Ies::All => all.keys().copied().collect(),
        Ies::Only(names) => names.to_vec(),
    };
    let mut ies = Vec::new();
    for name in names {
        let uses = all.get(name).with_context(|| format!("no message has the IE {name}"))?;
        let of = uses[0].1;
        ensure!(uses.iter().all(|used| used.1 == of), "the IE {name} has several types");
        let frequency = |of: &&(&str, &str)| uses.iter().filter(|used| used.0 == of.0).count();
        ies.push(Entry {
            code: source.number(&format!("id-{name}"), "")?,
            name: name.to_owned(),
            criticality: uses.iter().max_by_key(frequency).unwrap_or(&uses[0]).0.to_owned(),
            value: Some(resolver.root(of)?),
        });
    }
    ies.sort_by_key(|entry| entry.code);
    Ok(ies)
}
