//! LPP's reliable transport on the control plane: sequence numbers, acknowledgements and
//! retransmission.

use super::{ALL_STEPS, step_of};
use crate::model::lpp::Transmission;
use crate::procedure::prelude::*;

rules! {
    /// The acknowledgement echoes the sequence number, so there has to be one; and a message
    /// without a body asks for none.
    ACK_REQUEST_INVALID = "lpp-ack-request-invalid", Error, Cited,
        "an acknowledgement is requested without a sequence number or a body", "TS 37.355, clauses 4.3.3.1 and 6.2";
    /// On the control plane, a message with ackRequested is acknowledged, alone or on another
    /// message. Its sender waits for that before it sends the next.
    NOT_ACKNOWLEDGED = "lpp-not-acknowledged", Error, Context,
        "an LPP message is not acknowledged", "TS 37.355, clause 4.3.3",
        spanning_steps();
    /// A sender that has asked for an acknowledgement waits for it.
    SENT_BEFORE_ACK = "lpp-sent-before-ack", Error, Context,
        "the next LPP message is sent before the last is acknowledged", "TS 37.355, clause 4.3.3";
    /// The receiver takes a message with the number of the last one for a duplicate, and drops it.
    SEQUENCE_NUMBER_REUSED = "lpp-sequence-number-reused", Error, Context,
        "a new LPP message has the sequence number of the last", "TS 37.355, clause 4.3.2";
    /// After three retransmissions the sender gives the session up.
    RETRANSMITTED_TOO_OFTEN = "lpp-retransmitted-too-often", Error, Cited,
        "an LPP message is retransmitted more than three times", "TS 37.355, clause 4.3.4";
    /// The sender waits at least 250 ms. Jitter on the way to the capture point can shorten that,
    /// and the same bytes within 100 ms count as a copy that the capture made.
    RETRANSMITTED_TOO_SOON = "lpp-retransmitted-too-soon", Warning, Cited,
        "an LPP message is retransmitted too soon", "TS 37.355, clause 4.3.4";
}

const MOST_RETRANSMISSIONS: usize = 3;

pub fn reliability<'a>() -> AnyMachine<'a> {
    machine(None, "each LPP message on the control plane", |call| {
        call.positioning.transmissions.iter().filter(|it| it.is_on_control_plane())
    })
    .at_any(ALL_STEPS, |it| Some(step_of(it.lpp)))
    .called("an acknowledgement")
    .since(|it| Some(it.event).filter(|_| it.awaits_ack() && it.ack.is_none() && it.next.is_none()))
    .on_link_of(|it| Some(it.event))
    .within(Timer::Answer, &NOT_ACKNOWLEDGED)
    .unless("the call ends at once", |it| it.is_hung_up)
    .unless("an Abort, an Error or a handover follows", |it| it.is_given_up)
    .check(&NOT_ACKNOWLEDGED, |it| {
        let next = it.overtaken_by().filter(|_| it.ack.is_none())?;
        Some(breach(
            [it.event, next],
            "an acknowledgement",
            "none before the next message, or after it",
        ))
    })
    .check(&SENT_BEFORE_ACK, |it| {
        let next = it.overtaken_by().filter(|_| it.ack.is_some())?;
        Some(breach([next, it.event], "the acknowledgement first", "it afterwards"))
    })
    .check(&ACK_REQUEST_INVALID, invalid_ack_request)
    .check(&SEQUENCE_NUMBER_REUSED, |it| {
        let cited = [it.event, it.same_number_as?];
        Some(breach(cited, "another sequence number", format!("{} again", it.lpp.sequence_number?)))
    })
    .check(&RETRANSMITTED_TOO_OFTEN, |it| {
        let surplus = it.retransmissions.iter().zip(1..).skip(MOST_RETRANSMISSIONS);
        surplus.map(|(copy, number): (_, usize)| {
            breach(
                [copy, it.event],
                format!("at most {MOST_RETRANSMISSIONS}"),
                format!("retransmission {number}"),
            )
        })
    })
    .not_within(Timer::LppRetransmission, &RETRANSMITTED_TOO_SOON, |it| {
        let allowed = it.retransmissions.iter().copied().take(MOST_RETRANSMISSIONS);
        allowed.clone().zip([it.event].into_iter().chain(allowed))
    })
    .end()
}

fn invalid_ack_request<'a>(it: &Transmission<'a>) -> Option<Breach<'a>> {
    let found = match (it.has_body(), it.lpp.sequence_number) {
        (false, _) => "no body",
        (true, None) => "no sequence number",
        (true, Some(_)) => return None,
    };
    it.lpp.ack_requested.then(|| breach([it.event], "a sequence number and a body", found))
}
