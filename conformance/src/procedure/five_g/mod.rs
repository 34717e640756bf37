//! Location in a 5G core: 5G-NI, 5G-MT and 5G-HO, and the positioning that serves them.

pub mod handover;
pub mod induced;
pub mod positioning;
pub mod session;
pub mod terminated;

use super::prelude::*;
use crate::event::Event;
use crate::model::five_g::Invocation;

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    let all = [
        induced::machines(),
        terminated::machines(),
        positioning::machines(),
        handover::machines(),
    ];
    all.into_iter().flatten().collect()
}

/// The answer to the request in the row of step `request`.
fn answer<'a, T>(
    machine: Machine<'a, T>,
    [step, request]: [Step; 2],
    (timer, rule): (Timer, &'static Rule),
    call: fn(&'a T) -> Option<Invocation<'a>>,
) -> Machine<'a, T> {
    machine
        .answer(step, request, move |it| call(it)?.reply)
        .within(timer, rule)
        .owed_by(move |it| Some(call(it)?.debtor))
        .ended_by("the stream is reset", move |it| call(it)?.withdrawn)
}

/// Names the members that a request lacks, if there are any.
fn absent<'a>(request: &'a Event, members: &[(&str, bool)]) -> Option<Breach<'a>> {
    let lacking = Vec::from_iter(members.iter().filter(|own| own.1).map(|own| own.0));
    // The members are its sender's own, whoever wrote the LPP beside them.
    (!lacking.is_empty())
        .then(|| breach([request], lacking.join(", and "), "none").blaming(Some(request.source())))
}
