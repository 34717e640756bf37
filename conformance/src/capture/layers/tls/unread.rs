//! Counting and naming the sessions that are not decrypted.

use std::collections::BTreeMap;

use crate::Frame;
use crate::capture::{Warning, limits};

/// Why a record is not decrypted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::capture::layers) enum Cause {
    NoKey,
    SomeSecrets,
    WrongKey,
    NoHandshake,
    Unsupported,
    EarlyData,
}

impl Cause {
    /// What follows the number of sessions.
    const fn explanation(self) -> &'static str {
        match self {
            Self::NoKey => "not decrypted for lack of a key, which --keylog gives",
            Self::SomeSecrets => "not decrypted in full, since the key log lacks some secrets",
            Self::WrongKey => "with records that the logged key does not open",
            Self::NoHandshake => "not decrypted, since the handshake is not in the capture",
            Self::Unsupported => "not decrypted, since the version or cipher suite is not read",
            Self::EarlyData => "with early data, which is not decrypted",
        }
    }
}

struct Sessions {
    first: Frame,
    count: u64,
    names: Vec<String>,
}

#[derive(Default)]
pub(in crate::capture::layers) struct Unread(BTreeMap<Cause, Sessions>);

impl Unread {
    pub fn add(&mut self, cause: Cause, first: Frame, name: impl FnOnce() -> String) {
        let sessions = self.0.entry(cause).or_insert(Sessions { first, count: 0, names: vec![] });
        sessions.count += 1;
        if sessions.names.len() < limits::NAMED_SESSIONS {
            sessions.names.push(name());
        }
    }

    /// One for each cause.
    pub fn into_warnings(self) -> impl Iterator<Item = Warning> {
        self.0.into_iter().map(|(cause, Sessions { first, count, mut names })| {
            let unnamed = count - names.len() as u64;
            names.extend((unnamed > 0).then(|| format!("and {unnamed} more")));
            let (plural, names) = (if count == 1 { "" } else { "s" }, names.join(", "));
            let message = format!("{count} TLS session{plural} {}: {names}", cause.explanation());
            Warning { frame: first, count: 1, message }
        })
    }
}
