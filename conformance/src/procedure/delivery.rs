//! The GMLC's report to the PSAP: CS-15, and ALR-5.

use super::location::other_position;
use super::prelude::*;
use super::setup::INVITE_TO_OTHER_PSAP;
use crate::model::delivery::Delivery;

rules! {
    /// Once the call is up, the GMLC pushes the location that it found during setup. Set
    /// `push-first = false` in the profile for networks where the PSAP always asks.
    FIRST_LOCATION_MISSING = "first-location-missing", Error, Context,
        "the PSAP is not sent the first location", source::SETUP;
    /// Before the ACK the PSAP has no call to put the location to.
    FIRST_LOCATION_TOO_EARLY = "first-location-too-early", Error, Context,
        "the first location is sent before the call is up", source::SETUP;
    /// Each active report that the GMLC accepts goes on to the PSAP as slrep, tlrep or emerep.
    REPORT_NOT_DELIVERED = "report-not-delivered", Error, Context,
        "an active report does not reach the PSAP", source::ACTIVE;
    /// A PSAP's SIP and MLP addresses may differ. So a receiver counts as another PSAP only if SIP
    /// or the profile shows it to be one, or if the right PSAP itself speaks MLP in the capture.
    REPORT_TO_OTHER_PSAP = "report-to-other-psap", Error, Cited,
        "the location goes to another PSAP than the call", source::ACTIVE,
        excused_by(&[InCall(&INVITE_TO_OTHER_PSAP)]);
    /// The PSAP gets the position that the serving node gave.
    REPORT_OTHER_POSITION = "report-other-position", Error, Context,
        "the PSAP is sent another position than the network found", source::ACTIVE;
}

pub fn row<'a, T>(
    machine: Machine<'a, T>,
    step: Step,
    absence: &'static Rule,
    delivery: fn(&'a T) -> &'a Delivery<'a>,
) -> Machine<'a, T> {
    machine
        .then(step, Le, (Gmlc, Psap), move |it| delivery(it).push)
        .since(move |it| delivery(it).due_from)
        .between(move |it| delivery(it).ends)
        .within(Timer::PassOn, absence)
        .owed_by(move |it| delivery(it).gmlc)
        .unless("the PSAP has no call, or there is nothing to tell it", move |it| {
            delivery(it).is_waived
        })
        .ended_at_once_by("the call ends at once", move |it| delivery(it).hang_up)
        .check(&REPORT_TO_OTHER_PSAP, move |it| other_psap(delivery(it)))
        .check(&REPORT_OTHER_POSITION, move |it| other_position(delivery(it).relay))
}

fn other_psap<'a>(it: &Delivery<'a>) -> Option<Breach<'a>> {
    let (push, (psap, naming)) = it.push.zip(it.bypassed)?;
    Some(breach([push, naming], format!("the PSAP that took the call, {psap}"), push.to()))
}
