//! The `&'static` names of a report that is read back. Each is kept once, for good.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use serde::de::{Deserialize, Deserializer, Error};

/// Far more than all names of all releases, and little enough to keep.
const MOST_NAMES: usize = 4096;
const LONGEST_NAME: usize = 512;

pub fn name<E: Error>(text: &str) -> Result<&'static str, E> {
    static KEPT: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = kept.get(text) {
        return Ok(known);
    }
    // Renderers print names as they are.
    if text.len() > LONGEST_NAME || text.contains(char::is_control) {
        return Err(E::custom(format_args!(
            "expected a name of at most {LONGEST_NAME} octets, without control characters"
        )));
    }
    if kept.len() == MOST_NAMES {
        return Err(E::custom(format_args!(
            "expected at most {MOST_NAMES} different names in the reports that one program reads"
        )));
    }
    let new = String::leak(text.to_owned());
    kept.insert(new);
    Ok(new)
}

/// Spelt out as `&'static str`, serde would want to borrow the field from its input.
pub type Name = &'static str;

pub fn one_name<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Name, D::Error> {
    name(&String::deserialize(deserializer)?)
}

pub fn names<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<&'static str>, D::Error> {
    Vec::<String>::deserialize(deserializer)?.iter().map(|text| name(text)).collect()
}
