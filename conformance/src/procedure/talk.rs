//! PTT-1 to PTT-6: one talker at a time.

use sostrace_codec::floor::Dialect;

use crate::model::talk::{Intrusion, Turn};
use crate::procedure::prelude::*;
use crate::vocabulary::Seconds;

rules! {
    /// No Granted, Deny or queue position follows a Request, and the member neither releases nor
    /// leaves. An INVITE counts as a Request if its answer has `mc_implicit_request`.
    REQUEST_UNANSWERED = "ptt-request-unanswered", Warning, Context,
        "a request for the floor gets no answer", "TS 24.380, clause 6.3.4.3.3", in_suite(Suite::Ptt);
    /// The floor is held from a grant until the holder's Release, a Revoke to it, an Idle, its
    /// leaving, or 1 s without its RTP. Where no RTP is captured, any new grant is legal. So it is in
    /// a session in which a Floor Indicator has the bit for dual floor or multi-talker.
    SECOND_GRANT = "ptt-second-grant", Error, Context,
        "the floor is granted while another member holds it", "TS 24.380, clause 6.3.5.4.4",
        in_suite(Suite::Ptt);
    /// A member of the session gets no Taken for a grant. It may have gone by multicast.
    TAKEN_MISSING = "ptt-taken-missing", Note, Cited,
        "a member is not told who has the floor", "TS 24.380, clause 6.3.4.4.2", in_suite(Suite::Ptt);
    /// A relayed packet is known by its SSRC or its payload. What was sent with the floor may be
    /// relayed late, and a talker may go on for 3 s after a Revoke.
    SECOND_TALKER = "ptt-second-talker", Error, Context,
        "the server relays a member who does not have the floor", "TS 24.380, clause 6.3.5.4.6",
        in_suite(Suite::Ptt);
    /// A second grant or a second talker, where SRTCP hides whether the session allows several.
    SHARED_CIPHERED = "ptt-floor-shared-ciphered", Warning, Context,
        "two members have the floor, which the ciphered messages may allow",
        "TS 24.380, clause 6.3.5.4.4", in_suite(Suite::Ptt);
    /// After the holder's Release, no member gets an Idle, a Granted or a Taken.
    NOT_FREED = "ptt-floor-not-freed", Warning, Context,
        "the floor stays taken after its release", "TS 24.380, clause 6.3.4.4.6", in_suite(Suite::Ptt);
    /// In MCPTT, a talker is still relayed 5 s after the granted time, which counts from its first
    /// RTP, and has had no Revoke. Ambient listening has no such limit.
    NOT_REVOKED = "ptt-not-revoked", Error, Context,
        "a talker keeps the floor beyond the granted time", "TS 24.380, clause 6.3.4.4.4",
        in_suite(Suite::Ptt);
    /// The same in TBCP, where it is only a warning because the rule is taken over from MCPTT.
    BURST_NOT_REVOKED = "ptt-talk-burst-not-revoked", Warning, Context,
        "a talk burst goes on beyond the granted time", "sostrace's rule, after TS 24.380", in_suite(Suite::Ptt);
    /// No Contact of the server has `isfocus`, so this dialog cannot be held against the other members',
    /// and is inconclusive.
    SESSION_UNKNOWN = "ptt-session-unknown", Note, Cited,
        "nothing tells which session a dialog belongs to", source::OWN, in_suite(Suite::Ptt);
    /// Its header still says what it is, and it is judged as that.
    MALFORMED = "ptt-message-malformed", Warning, Encoding,
        "the fields of a floor message do not decode", "TS 24.380, clause 8.1.3", in_suite(Suite::Ptt);
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    let (up, down) = (("member", "server"), ("server", "member"));
    vec![
        machine(Procedure::Ptt, "each member's dialog", |call| {
            call.talk.iter().flat_map(|it| &it.dialogs)
        })
        .then(PTT_1, Sip, ("member or server", "the other"), |it| {
            [it.invite].into_iter().chain(it.response).chain(it.ack)
        })
        .end(),
        machine(Procedure::Ptt, "each request for the floor", |call| {
            call.talk.iter().flat_map(|it| &it.requests)
        })
        .then(PTT_2, Floor, up, |it| [it.request])
        .answer(PTT_2, PTT_2, |it| it.answer)
        .called("Granted, Deny or a queue position")
        .within(Timer::Answer, &REQUEST_UNANSWERED)
        .since(|it| Some(it.implied.map_or(it.request, |(acceptance, _)| acceptance)))
        .owed_by(|it| Some(it.implied?.1))
        .ended_by("the member releases or leaves", |it| it.withdrawal)
        .unless("it crosses a Deny", |it| it.crosses_deny)
        .end(),
        machine(Procedure::Ptt, "each turn with the floor", |call| {
            call.talk.iter().flat_map(|it| &it.turns)
        })
        .then(PTT_3, Floor, down, |it| [it.grant])
        .check(&SECOND_GRANT, |it| second_grant(it).filter(|_| !it.is_ciphered))
        .check(&SHARED_CIPHERED, |it| second_grant(it).filter(|_| it.is_ciphered))
        .maybe(PTT_3, Floor, down, |it| it.taken.iter().copied())
        .aside("Taken")
        .check(&TAKEN_MISSING, |it| {
            let found = it.untold.first().map(|first| format!("none to {first}"));
            found.map(|found| breach([it.grant], "a Taken to each other member", found))
        })
        .maybe(PTT_4, Rtp, up, |it| it.first_voice)
        .maybe(PTT_6, Floor, down, |it| it.revoke)
        .check(&NOT_REVOKED, |it| overtime(it).filter(|_| it.is_mcptt))
        .check(&BURST_NOT_REVOKED, |it| overtime(it).filter(|_| !it.is_mcptt))
        .end(),
        machine(Procedure::Ptt, "each relayed packet", |call| {
            call.talk.iter().flat_map(|it| &it.intrusions)
        })
        .at_any(&[PTT_4], |_| Some(PTT_4))
        .check(&SECOND_TALKER, |it| (!it.is_ciphered).then(|| second_talker(it)))
        .check(&SHARED_CIPHERED, |it| it.is_ciphered.then(|| second_talker(it)))
        .end(),
        machine(Procedure::Ptt, "each release by the holder", |call| {
            call.talk.iter().flat_map(|it| &it.releases)
        })
        .then(PTT_5, Floor, up, |it| [it.release])
        .answer(PTT_5, PTT_5, |it| it.sequel)
        .called("Idle or a new grant")
        .within(Timer::Answer, &NOT_FREED)
        .ended_by("the session ends", |it| it.end)
        .end(),
        machine(Procedure::Ptt, "the session", |call| &call.talk)
            .at_any(&[PTT_1], |_| Some(PTT_1))
            .check(&SESSION_UNKNOWN, |it| {
                Some(breach([it.unnamed?], "a Contact with isfocus", "none").leaving_open_if(true))
            })
            .end(),
        machine(Procedure::Ptt, "each floor message", |call| &call.talk)
            .at_any(&[PTT_2, PTT_3, PTT_5, PTT_6], |_| None)
            .check(&MALFORMED, |it| {
                let broken = it.malformed.iter();
                let clause =
                    (it.dialect == Some(Dialect::Tbcp)).then_some("TBCP, as tshark reads it");
                broken.map(move |(message, cause)| {
                    breach([*message], "well-formed fields", cause).resting_on(clause)
                })
            })
            .end(),
    ]
}

fn second_grant<'a>(it: &Turn<'a>) -> Option<Breach<'a>> {
    let (held, voice) = it.overlaps?;
    let cited = [it.grant, held].into_iter().chain(voice);
    Some(breach(cited, "a Release, a Revoke or an Idle first", "a second grant"))
}

fn second_talker<'a>(it: &Intrusion<'a>) -> Breach<'a> {
    breach(
        [it.relayed, it.holders_grant],
        "the holder's voice alone",
        format!("that of {}", it.talker),
    )
}

fn overtime<'a>(it: &Turn<'a>) -> Option<Breach<'a>> {
    let ((relayed, granted), first) = it.overtime.zip(it.first_voice)?;
    let found =
        format!("none, and its voice still relayed after {}", Seconds(relayed.since(first)));
    Some(breach([relayed, it.grant, first], format!("a Revoke after {}", Seconds(granted)), found))
}
