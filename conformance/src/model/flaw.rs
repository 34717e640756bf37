//! The messages that are broken or ciphered, and where in the call each comes.

use super::Scene;
use super::locating::Locating;
use super::setup::Setup;
use crate::event::{Event, Fact};

pub struct Flawed<'a> {
    pub event: &'a Event,
    /// Whether it comes after the call's ACK.
    pub is_call_up: bool,
    /// Whether the GMLC locates the caller over MAP at the setup.
    pub is_located_over_map: bool,
}

pub fn find<'a>(
    scene: &Scene<'a>,
    setup: Option<&Setup<'a>>,
    locatings: &[Locating<'a>],
) -> Vec<Flawed<'a>> {
    let ack = setup.and_then(|setup| setup.acknowledged);
    let is_located_over_map = locatings.iter().any(|own| own.is_setup && own.request.is_some());
    let flawed = scene
        .events()
        .filter(|own| !own.defects().is_empty() || matches!(own.fact, Fact::CipheredNas));
    let place = |event: &'a Event| Flawed {
        event,
        is_call_up: ack.is_some_and(|ack| ack.precedes(event)),
        is_located_over_map,
    };
    flawed.map(place).collect()
}
