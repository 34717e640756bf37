//! What a capture lacks, and whether that leaves a call inconclusive.

use super::breach;
use super::coverage::Coverage;
use super::findings::Findings;
use super::membership::Members;
use crate::event::Event;
use crate::message::{Loss, LossReason};
use crate::model::CallModel;
use crate::vocabulary::rule::{Basis, rules, source};
use crate::vocabulary::{Step, Timer};

rules! {
    /// The step's link is in the capture and its timer is still running when the capture ends, so
    /// the call is inconclusive. Capture for longer.
    STEP_AWAITED = "step-awaited", Note, Cited,
        "the capture ends while a step is awaited", source::OWN;
    /// A message that the verdict needs was cut by the snap length, lost in a gap or ciphered, so
    /// the call is inconclusive. What the loss could explain is not reported as a fault.
    STEP_UNREADABLE = "step-unreadable", Note, Cited,
        "a needed message cannot be read", source::OWN;
    /// No step of the call's setup is in the capture, so the call is inconclusive. A capture that
    /// holds only positioning (LPP, LCS-AP, SLg) is judged from the request on.
    SETUP_NOT_CAPTURED = "setup-not-captured", Note, Cited,
        "the capture starts after the call's setup", source::OWN;
    /// None of these messages names the caller, so they may be a part of another call in the
    /// capture, and the call is inconclusive. Start the capture before the UE's connection does. LPP
    /// or NAS that is logged without a carrier is one UE's, and is judged as it is.
    CALLER_UNKNOWN = "caller-unknown", Note, Cited,
        "nothing tells whose call this is", source::OWN;
    /// Either side may hang up while the caller is being located. What is still awaited then is not
    /// required, and the call can pass without it.
    CUT_SHORT = "positioning-cut-short", Note, Cited,
        "the call ends while a position is awaited", source::OWN,
        spanning_steps();
    /// The checker holds only so many calls and messages; the manual's page on limits has the
    /// figures. The call is judged as far as it was kept, and is inconclusive.
    LIMIT_REACHED = "limit-reached", Note, Cited,
        "a limit keeps the call from being judged whole", source::OWN;
}

pub fn note<'a>(
    call: &'a CallModel<'a>,
    coverage: &Coverage<'a>,
    members: &Members<'a>,
    findings: &mut Findings<'a>,
) {
    if call.scene.budget.is_spent() {
        // Searches have come back empty, so a step may only seem to be absent.
        findings.drafts.retain(|draft| draft.rule.basis == Basis::Encoding);
        note_limit("its messages are too many and too close together to pair", members, findings);
    }
    call.limits.iter().for_each(|limit| note_limit(limit, members, findings));
    note_cuts(call, coverage, members, findings);
    for (answer, ()) in call.unasked_answers.iter().filter(|(answer, ())| members.has(answer)) {
        if let Some(loss) = coverage.loss_of_request(answer) {
            let lost = breach([answer], "the request that this answers", describe(loss.reason));
            findings.leave_open(&STEP_UNREADABLE, None, lost);
        }
    }
    if !call.shows_start && members.first().cut.is_none() {
        let late = breach([members.first()], "a step of the setup", "the call in progress");
        findings.leave_open(&SETUP_NOT_CAPTURED, None, late);
    } else if call.is_fragment() && members.first().cut.is_none() {
        let unnamed = breach([members.first()], "an IMSI, an IMEI, a number or an INVITE", "none");
        findings.leave_open(&CALLER_UNKNOWN, None, unnamed);
    }
}

pub fn note_limit<'a>(limit: &str, members: &Members<'a>, findings: &mut Findings<'a>) {
    findings.leave_open(&LIMIT_REACHED, None, breach([members.last()], "the whole call", limit));
}

pub fn note_unreadable<'a>(step: Step, near: &'a Event, loss: &Loss, findings: &mut Findings<'a>) {
    findings.leave_open(&STEP_UNREADABLE, Some(step), breach([near], step.title(), located(loss)));
}

pub fn note_lost_before<'a>(message: &'a Event, loss: &Loss, findings: &mut Findings<'a>) {
    findings.leave_open(
        &STEP_UNREADABLE,
        None,
        breach([message], "what led to this", located(loss)),
    );
}

fn note_cuts<'a>(
    call: &'a CallModel<'a>,
    coverage: &Coverage<'a>,
    members: &Members<'a>,
    findings: &mut Findings<'a>,
) {
    for event in members.iter().filter(|event| !event.is_provisional()) {
        if let Some(reason) = event.cut {
            let cut = breach([event], "the whole message", describe(reason));
            findings.leave_open(&STEP_UNREADABLE, None, cut);
        }
    }
    // A message that is cut before it names anyone may be the call's, if it is one of its nodes'.
    let events = call.scene.all_events;
    let until = events[events.len() - 1].time.saturating_add(coverage.duration(Timer::Transport));
    let mut losses = call.scene.network.losses(events[0].time, until);
    let loss =
        losses.find(|own| own.reason == LossReason::CutShort && coverage.is_at_own_node(own));
    if let Some(loss) = loss.filter(|_| !findings.is_inconclusive) {
        let cut = breach([members.first()], "whole messages at the call's nodes", located(loss));
        findings.leave_open(&STEP_UNREADABLE, None, cut);
    }
}

fn located(loss: &Loss) -> String {
    let (from, to) = (loss.source.address(), loss.destination.address());
    format!("{} from {from} to {to}, at frame {}", describe(loss.reason), loss.frame.number)
}

fn describe(reason: LossReason) -> &'static str {
    match reason {
        LossReason::Ciphered => "ciphered traffic",
        LossReason::CutShort => "a message cut short",
        LossReason::Gap => "a gap",
        LossReason::OverLimit => "a message over the size limit",
    }
}
