//! The AMF's request to the LMF and its answer: 5G-NI-2 to 4, and 5G-MT-4 to 6.

use crate::event::Member;
use crate::model::five_g::Session;
use crate::procedure::prelude::*;

rules! {
    /// A DetermineLocation request names an NR cell or an E-UTRA cell, and never both.
    BOTH_CELLS = "lmf-both-cells", Error, Cited,
        "the AMF gives the LMF two serving cells", "TS 29.572, clause 6.1.6.2.2";
    /// The request has a correlation id and, on a 3GPP access, the serving cell. It has `amfId` if
    /// the LMF is to send LPP or NRPPa. The procedure has all three, and the schema requires none.
    REQUEST_INCOMPLETE = "lmf-request-incomplete", Warning, Cited,
        "the AMF's request lacks what the LMF needs", "TS 23.273, clause 6.10.1";
    /// DetermineLocation needs an answer, if only an error, unless the AMF resets the stream, cancels
    /// or hands the caller over first. It has the time that LPP gave the target, and a margin more,
    /// if that is longer than the profile's `location-answer`.
    UNANSWERED = "lmf-unanswered", Error, Context,
        "the LMF does not answer", "TS 29.572, clause 5.2.2.2.2";
    /// `locationEstimate` is mandatory in a 200, unless that says that the LMF reports straight to
    /// the GMLC. An LMF without an estimate answers with an error.
    NO_ESTIMATE = "lmf-no-estimate", Error, Cited,
        "the LMF answers with success and no estimate", "TS 29.572, clause 6.1.6.2.3";
}

type SessionOf<'a, T> = fn(&'a T) -> Option<&'a Session<'a>>;

/// What holds for the request, which is the last row of `machine`, and the rows after it.
pub fn rows<'a, T>(
    machine: Machine<'a, T>,
    [request, positioning, answer]: [Step; 3],
    session: SessionOf<'a, T>,
) -> Machine<'a, T> {
    machine
        .check(&BOTH_CELLS, move |it| {
            let call = session(it)?.call;
            (call.asked.has(Member::Ncgi) && call.asked.has(Member::Ecgi))
                .then(|| breach([call.request], "ncgi or ecgi", "both"))
        })
        .check(&REQUEST_INCOMPLETE, move |it| incomplete(session(it)?))
        .maybe(positioning, Nl1, ("LMF", "AMF"), move |it| session(it)?.first_transfer)
        .answer(answer, request, move |it| session(it)?.call.reply)
        .within(Timer::LocationAnswer, &UNANSWERED)
        .owed_by(move |it| Some(session(it)?.call.debtor))
        .ended_by("the AMF gives the session up", move |it| session(it)?.given_up())
        .ended_by_hang_up()
        .outlasts(&[EF_3, EF_PERIODIC_2, EF_PERIODIC_3, EF_PERIODIC_4], move |it| {
            session(it).into_iter().flat_map(|own| own.awaits.iter().copied())
        })
        .check(&NO_ESTIMATE, move |it| {
            let call = session(it)?.call;
            let (reply, said) = call.exchange().result().and(call.answered())?;
            (!said.has_any(&[Member::Estimate, Member::DirectReport]) && said.status == Some(200))
                .then(|| breach([reply, call.request], "locationEstimate", "none"))
        })
}

fn incomplete<'a>(session: &Session<'a>) -> Option<Breach<'a>> {
    let asked = session.call.asked;
    let lacks = [
        ("correlationID", asked.session.is_none()),
        ("ncgi or ecgi", !asked.has_any(&[Member::Ncgi, Member::Ecgi, Member::AccessPoint])),
        ("amfId", asked.amf.is_none() && session.first_transfer.is_some()),
    ];
    super::absent(session.call.request, &lacks)
}
