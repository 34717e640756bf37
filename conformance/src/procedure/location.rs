//! What holds for a location wherever it is passed on.

use super::prelude::*;
use crate::model::relay::Relay;

pub fn other_position(relay: Option<Relay<'_>>) -> Option<Breach<'_>> {
    let Relay { source, given, message, sent, .. } = relay.filter(|relay| !relay.is_faithful)?;
    let found = sent.map_or("no position".into(), |sent| {
        format!("{sent}, {:.0} m away", sent.metres_to(given))
    });
    Some(breach([message, source], given, found))
}
