//! The location's way: whom a message names, and by which key.

use super::control_plane::REQUESTS_DIFFER;
use super::ims::network::REFERENCE_NOT_USED;
use super::location::OTHER_SUBSCRIBER;
use super::prelude::*;
use crate::model::naming::{Misnaming, MisnamingKind, Naming};

rules! {
    /// An IMSI, IMEI or MSISDN is not the one in the call's other messages. The core network may know
    /// the caller by another number than SIP does, and a key or a non-dialable number may stand in.
    IDENTITIES_DISAGREE = "identities-disagree", Warning, Cited,
        "a message contradicts the caller's identities", source::WAY,
        excused_by(&[InCall(&REQUESTS_DIFFER)]), spanning_steps();
    /// The PSAP files a location under its ESQK. It is judged where the LRF's answer with the key is
    /// captured; the key of the caller's previous call is legal too.
    OTHER_ESQK = "mlp-other-esqk", Error, Context,
        "an MLP message has another ESQK than the call", source::WAY, spanning_steps();
    /// The INVITE to the PSAP asserts a number that is neither the LRF's key nor the caller's own.
    INVITE_OTHER_ESQK = "invite-other-esqk", Warning, Context,
        "the INVITE has another ESQK than the LRF gave", source::WAY,
        excused_by(&[AgainstOffender(&REFERENCE_NOT_USED)]);
    /// Another caller's call with the same key is answered and has not ended, so a PSAP that asks by
    /// the key may get either's location.
    ESQK_IN_USE = "esqk-in-use", Warning, Context,
        "the LRF gives an ESQK that is in use", source::WAY;
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![
        machine(None, "each identity and key", |call| [&call.naming])
            .at_any(&[], |_| None)
            .check(&OTHER_SUBSCRIBER, |it| misnamed(it, MisnamingKind::Subscriber))
            .check(&IDENTITIES_DISAGREE, |it| misnamed(it, MisnamingKind::Identity))
            .check(&OTHER_ESQK, |it| misnamed(it, MisnamingKind::KeyInMlp))
            .check(&INVITE_OTHER_ESQK, |it| misnamed(it, MisnamingKind::KeyInInvite))
            .check(&ESQK_IN_USE, |it| {
                it.shared_keys.iter().map(|(redirect, other)| {
                    breach(
                        [*redirect, &other.event],
                        "a key that is free",
                        format!("that of the call of {}", other.subscriber),
                    )
                })
            })
            .end(),
    ]
}

fn misnamed<'a>(it: &'a Naming<'a>, kind: MisnamingKind) -> impl Iterator<Item = Breach<'a>> {
    it.misnamings.iter().filter(move |own| own.kind == kind).map(
        |Misnaming { message, reference, expected, found, .. }| {
            breach([*message, reference], expected, found)
        },
    )
}
