//! 5G-MT: the GMLC asks the AMF where the caller is.

use super::session;
use crate::event::{Client, Member};
use crate::model::five_g::Request;
use crate::procedure::location::other_position;
use crate::procedure::polling::{ANSWER_OTHER_POSITION, QUERY_UNANSWERED};
use crate::procedure::prelude::*;

rules! {
    /// `externalClientType` is mandatory. It is judged where the GMLC goes on to ask the AMF for
    /// emergency services.
    NO_CLIENT_TYPE = "ngmlc-no-client-type", Error, Cited,
        "the request to the GMLC has no client type", "TS 29.515, clause 6.1.5.2.2";
    /// The body has `lcsClientType`, `lcsLocation` and one of `supi`, `gpsi` and `pei`. An identity in
    /// the path does not do.
    INCOMPLETE = "pos-info-incomplete", Error, Cited,
        "the GMLC's request to the AMF lacks a mandatory member", "TS 29.518, clause 6.4.6.2.2";
    /// With another client type the request has no priority, and the caller's privacy settings
    /// apply. It is judged where the PSAP's query leads to no better request.
    NOT_EMERGENCY = "pos-info-not-emergency", Warning, Context,
        "the GMLC does not ask as an emergency client", "TS 23.273, clause 6.10.2";
    /// An AMF that gives a position for `CURRENT_LOCATION` has asked an LMF. It is not reported
    /// where the capture has sessions that name no one, since any of them may be the caller's.
    LMF_NOT_ASKED = "lmf-not-asked", Warning, Context,
        "the AMF gives a current location without asking the LMF", "TS 23.273, clause 6.10.2";
    /// The AMF tells the LMF the client type that the GMLC gave.
    OTHER_CLIENT_TYPE = "lmf-other-client-type", Warning, Context,
        "the LMF is told another client type than the AMF was", "TS 23.273, clause 6.10.2";
    /// ProvidePositioningInfo needs an answer, unless the GMLC resets the stream or cancels first.
    /// An error, a 204 and a 200 without an estimate are answers.
    UNANSWERED = "pos-info-unanswered", Error, Context,
        "the AMF does not answer the GMLC", "TS 29.518, clause 5.5.2.2.1";
    /// The LMF has given a position, and the AMF's answer has none and tells of no handover. That is
    /// legal, but the PSAP goes without it.
    ESTIMATE_NOT_PASSED_ON = "pos-info-without-estimate", Note, Context,
        "the AMF does not pass the LMF's position on", "TS 23.273, clause 6.10.2";
    /// The clause requires a `cause` in every 4xx and 5xx. The table of the responses makes it optional.
    NO_CAUSE = "pos-info-error-without-cause", Warning, Cited,
        "the AMF's error does not say why", "TS 29.518, clause 5.5.2.2.1";
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![query(), request()]
}

fn query<'a>() -> AnyMachine<'a> {
    machine(Procedure::FiveGMt, "each query", |call| &call.five_g.queries)
        .maybe(FIVE_G_MT_1, Le, ("PSAP or LRF", "GMLC"), |it| it.exchange.map(|own| own.request))
        .sent_to(|it| it.gmlc)
        .check(&NO_CLIENT_TYPE, |it| {
            Some(breach(
                [it.exchange?.request, it.assumed_emergency?],
                "externalClientType",
                "none",
            ))
        })
        .maybe(FIVE_G_MT_2, Nl6, ("GMLC", "UDM"), |it| {
            it.udm.into_iter().flat_map(|own| [Some(own.request), own.reply]).flatten()
        })
        .answer(FIVE_G_MT_8, FIVE_G_MT_1, |it| it.exchange?.reply)
        .within(Timer::Answer, &QUERY_UNANSWERED)
        .or_within(Timer::UnseenLocating, "the GMLC's own request is not captured", |it| {
            it.inner.iter().all(|own| own.locate().is_none())
        })
        .ended_by("the stream is reset", |it| it.withdrawn)
        .ended_by_hang_up()
        .outlasts(&[FIVE_G_MT_6, FIVE_G_MT_7], |it| it.inner.iter().copied())
        .check(&ANSWER_OTHER_POSITION, |it| other_position(it.relay))
        .end()
}

fn request<'a>() -> AnyMachine<'a> {
    machine(Procedure::FiveGMt, "each request to the AMF", |call| &call.five_g.requests)
        .then(FIVE_G_MT_3, Nl2, ("GMLC", "AMF"), |it| it.call.map(|own| own.request))
        .sent_to(|it| Some(it.session.as_ref()?.call.request.from()))
        .check(&INCOMPLETE, incomplete)
        .check(&NOT_EMERGENCY, |it| {
            let call = it.call.filter(|_| {
                it.locate().is_some_and(|own| matches!(own.client, Client::Other(_)))
            })?;
            Some(breach([call.request], "EMERGENCY_SERVICES", call.asked.client.as_ref()?))
        })
        .then(FIVE_G_MT_4, Nl1, ("AMF", "LMF"), |it| Some(it.session.as_ref()?.call.request))
        .sent_by(|it| it.call.map(|own| own.server.address()))
        .within(Timer::PassOn, &LMF_NOT_ASKED)
        .however_late()
        .owed_by(|it| Some(it.call?.server))
        .unless("the AMF gives no current position", |it| {
            !it.needs_session && !it.has_unseen_session
        })
        .hidden_if("a session that names no one may be the caller's", |it| it.has_unseen_session)
        .check(&OTHER_CLIENT_TYPE, |it| {
            let (outer, inner) = (it.call?, it.session.as_ref()?.call);
            let (given, told) = (outer.asked.client.as_deref()?, inner.asked.client.as_deref());
            (told != Some(given))
                .then(|| breach([inner.request, outer.request], given, told.unwrap_or("none")))
        })
        .with(|machine| {
            session::rows(machine, [FIVE_G_MT_4, FIVE_G_MT_5, FIVE_G_MT_6], |it| {
                it.session.as_ref()
            })
        })
        .with(|machine| {
            super::answer(
                machine,
                [FIVE_G_MT_7, FIVE_G_MT_3],
                (Timer::LocationAnswer, &UNANSWERED),
                |it| it.call,
            )
        })
        .ended_by("the GMLC cancels", |it| it.cancelled)
        .ended_by_hang_up()
        .outlasts(&[FIVE_G_MT_6], |it| Some(it.session.as_ref()?.call.request))
        .check(&ESTIMATE_NOT_PASSED_ON, |it| {
            let ((reply, said), (given, position)) =
                (it.call?.answered()?, it.session.as_ref()?.call.exchange().fix()?);
            let is_lost =
                given.precedes(reply) && !said.tells_of_handover() && !said.has(Member::Estimate);
            is_lost.then(|| breach([reply, given], position, "none"))
        })
        .check(&NO_CAUSE, |it| {
            let (reply, said) = it.call?.answered()?;
            let status = said.status.filter(|own| *own >= 400 && said.cause.is_none())?;
            Some(breach([reply, it.call?.request], "a cause", format!("{status} without one")))
        })
        .end()
}

fn incomplete<'a>(it: &Request<'a>) -> Option<Breach<'a>> {
    let call = it.call?;
    let lacks = [
        ("lcsClientType", call.asked.client.is_none()),
        ("lcsLocation", !call.asked.has(Member::LcsLocation)),
        ("supi, gpsi or pei", !call.asked.has_any(&[Member::Supi, Member::Gpsi, Member::Pei])),
    ];
    super::absent(call.request, &lacks)
}
