//! IMS: what TS 24.229 requires of each node in an emergency session.

pub mod handset;
pub mod network;
pub mod registration;

use super::prelude::*;

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    [registration::machines(), handset::machines(), network::machines()]
        .into_iter()
        .flatten()
        .collect()
}
