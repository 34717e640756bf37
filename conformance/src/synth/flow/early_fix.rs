//! EF: one LPP location transaction with an early and a final fix, in any carrier.

use sostrace_codec::lpp::{
    CommonIesAbortAbortCause, EarlyFixReportR12 as Early, SegmentationInfoR14 as Segment,
};
use sostrace_codec::nas::System;

use super::session::Session;
use super::{TIMEOUT, access, setup};
use crate::Timestamp;
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::caller::Place;
use crate::synth::message::lpp::{Body, Carrier, Message, Provide};
use crate::synth::message::{nas, ulp};
use crate::vocabulary::step::*;

pub const FAULTS: &[Fault] = &[
    Fault::at(EF_1, "early-time-too-long"),
    Fault::at(EF_1, "lpp-second-request"),
    Fault::at(EF_2, "early-fix-late"),
    Fault::at(EF_2, "early-fix-after-last"),
    Fault::at(EF_2, "early-fix-is-last"),
    Fault::at(EF_2, "early-fix-unfinished"),
    Fault::at(EF_2, "lpp-ends-transaction-early"),
    Fault::at(EF_3, "lpp-ends-transaction-early.final"),
    Fault::at(EF_3, "final-fix-late"),
    Fault::at(EF_3, "final-fix-missing"),
    Fault::at(EF_3, "lpp-transaction-not-ended"),
    Fault::at(EF_2, "lpp-other-transaction.both"),
    Fault::at(EF_3, "lpp-other-transaction"),
    Fault::at(EF_2, "lpp-location-error-misused.early"),
    Fault::at(EF_3, "lpp-location-error-misused"),
    Fault::at(EF_3, "lpp-location-error-misused.gnss"),
    Fault::at(EF_3, "lpp-transaction-aborted"),
    Fault::at(EF_3, "lpp-sent-after-abort"),
    Fault::at(EF_3, "message-undecodable"),
];

/// Without a request for an early fix, LPP alone makes no emergency call.
pub const UNASKED: &[Fault] = &[Fault::at(EF_2, "early-fix-unasked")];

pub const NAS_FAULTS: &[Fault] = &[
    Fault::at(CS_2, "register-unanswered"),
    Fault::anywhere("nas-ciphered"),
    Fault::at(EF_3, "positioning-cut-short"),
];

pub const SEGMENT_FAULTS: &[Fault] = &[
    Fault::at(EF_3, "lpp-segment-invalid"),
    Fault::at(EF_3, "lpp-segment-invalid.ends"),
    Fault::at(EF_2, "lpp-segment-invalid.early"),
    Fault::at(EF_1, "lpp-segment-invalid.request"),
];

/// The deadlines, in seconds.
const EARLY_TIME: u8 = 8;
const TIME: u8 = 30;
/// By how much a late fix misses its deadline.
const LATE: f64 = 5.0;
const CAPABILITIES: u8 = 0;
const LOCATION: u8 = 1;

pub fn bare(call: &mut Call) {
    whole(call, Session::new(Carrier::Bare));
}

pub fn over_supl(call: &mut Call) {
    let answered = setup::without_locating(call);
    let session = Session::new(Carrier::Supl(ulp::Session::open(call)));
    whole(call, session).close(call);
    answered.hang_up(call);
}

pub fn skipped(call: &mut Call) {
    over_nas(call, System::Eps, |call, session| {
        let mut transaction = LppScript::request(call, session);
        transaction.final_fix(call);
        transaction.session.carrier
    });
}

pub fn over_s1ap(call: &mut Call) {
    over_nas(call, System::Eps, whole);
}

pub fn over_ngap(call: &mut Call) {
    over_nas(call, System::FiveGs, whole);
}

pub fn segmented(call: &mut Call) {
    over_nas(call, System::FiveGs, in_segments);
}

fn over_nas(call: &mut Call, system: System, position: fn(&mut Call, Session) -> Carrier) {
    let is_ciphered = call.breaks("nas-ciphered");
    let connection = nas::Connection::open(call, system, is_ciphered);
    access::complete_registration(call, true);
    let answered = setup::without_locating(call);
    let carrier = position(call, Session::new(Carrier::Nas(connection)));
    answered.hang_up(call);
    carrier.close(call);
}

fn whole(call: &mut Call, session: Session) -> Carrier {
    let mut transaction = LppScript::request(call, session);
    transaction.early_fix(call);
    if !call.breaks("positioning-cut-short") {
        transaction.final_fix(call);
    }
    transaction.session.carrier
}

fn in_segments(call: &mut Call, mut session: Session) -> Carrier {
    let target_may_segment = !call.breaks("lpp-segment-invalid");
    session.send(
        call,
        Message::new(CAPABILITIES, false, Body::RequestCapabilities { target_may_segment }),
    );
    session.send(call, Message::new(CAPABILITIES, true, Body::ProvideCapabilities));
    session.send(call, Message::new(LOCATION, false, Body::RequestStart));
    if call.breaks("lpp-segment-invalid.request") {
        call.wait(TIMEOUT);
        return session.carrier;
    }
    let mut transaction = LppScript::ask(call, session, true);

    call.wait_about(3.0);
    let part = |early| Provide { early: Some(early), ..Provide::of(call.place.early_fix()) };
    let (first, mut last) = (part(Early::MoreMessagesOnTheWay), part(Early::NoMoreMessages));
    last.segment = call.breaks("lpp-segment-invalid.early").then_some(Segment::NoMoreMessages);
    transaction.provide(call, false, first);
    transaction.provide(call, false, last);

    call.wait_about(16.0);
    let fix = Provide::of(call.place.final_fix());
    let ends = call.breaks("lpp-segment-invalid.ends");
    transaction.provide(
        call,
        ends,
        Provide { segment: Some(Segment::MoreMessagesOnTheWay), ..fix },
    );
    transaction.provide(call, true, Provide { segment: Some(Segment::NoMoreMessages), ..fix });
    transaction.session.carrier
}

pub struct LppScript {
    session: Session,
    asked: Timestamp,
    /// The transaction number with which the target answers.
    number: u8,
    /// The target will send an early fix.
    has_early_fix: bool,
    is_ended: bool,
    /// A second transaction that the target answers too.
    second: Option<u8>,
}

impl LppScript {
    /// EF-1.
    pub fn request(call: &mut Call, session: Session) -> Self {
        Self::ask(call, session, false)
    }

    fn ask(call: &mut Call, mut session: Session, is_last_segment: bool) -> Self {
        let has_early_fix = !call.breaks("early-time-too-long");
        let early = if has_early_fix { EARLY_TIME } else { TIME };
        let early = Some(early).filter(|_| !call.breaks("early-fix-unasked"));
        let asked = call.now;
        let request = Message::new(LOCATION, false, Body::Request { time: TIME, early });
        session.send(call, Message { is_last_segment, ..request });
        let second = call.breaks("lpp-second-request").then_some(LOCATION + 1);
        if let Some(number) = second {
            call.wait(1.0);
            session
                .send(call, Message::new(number, false, Body::Request { time: TIME, early: None }));
        }
        let number = LOCATION + u8::from(call.breaks("lpp-other-transaction.both"));
        Self { session, asked, number, has_early_fix, is_ended: false, second }
    }

    fn provide(&mut self, call: &mut Call, ends: bool, provide: Provide) {
        self.session.send(call, Message::new(self.number, ends, Body::Provide(provide)));
    }

    /// EF-2. Gives what the server has when it stops waiting for it.
    pub fn early_fix(&mut self, call: &mut Call) -> Option<Place> {
        if !self.has_early_fix {
            call.wait_from(self.asked, EARLY_TIME.into());
            return None;
        }
        call.wait_about(4.0);
        if call.breaks("early-fix-late") {
            call.wait_from(self.asked, f64::from(EARLY_TIME) + LATE);
        }
        let mut fix =
            Provide { early: Some(Early::NoMoreMessages), ..Provide::of(call.place.early_fix()) };
        fix.has_error = call.breaks("lpp-location-error-misused.early");
        if call.breaks("early-fix-unfinished") {
            fix.early = Some(Early::MoreMessagesOnTheWay);
        }
        self.is_ended = call.breaks("early-fix-is-last");
        let ends = self.is_ended || call.breaks("lpp-ends-transaction-early");
        self.provide(call, ends, fix);
        if call.breaks("early-fix-after-last") {
            call.wait(1.0);
            self.provide(call, false, Provide { fix: Some(call.place), ..fix });
        }
        fix.fix
    }

    /// EF-3, likewise.
    pub fn final_fix(&mut self, call: &mut Call) -> Option<Place> {
        call.wait_from(self.asked, 18.0);
        call.wait_about(3.0);
        if self.is_ended {
            return None;
        }
        let goes_on = call.breaks("lpp-sent-after-abort");
        if goes_on || call.breaks("lpp-transaction-aborted") {
            let abort = Body::Abort(CommonIesAbortAbortCause::NetworkAbort);
            self.session.send(call, Message::new(LOCATION, true, abort));
            if goes_on {
                call.wait(LATE);
                self.send_final_fix(call);
            }
            return None;
        }
        if call.breaks("final-fix-late") || call.will_break("final-fix-missing") {
            self.pass_deadline(call);
        }
        (!call.breaks("final-fix-missing")).then(|| self.send_final_fix(call))?
    }

    fn send_final_fix(&mut self, call: &mut Call) -> Option<Place> {
        let mut fix = Provide::of(call.place.final_fix());
        fix.has_error = call.breaks("lpp-location-error-misused");
        if call.breaks("lpp-location-error-misused.gnss") {
            fix = Provide { has_gnss_error: true, ..Provide::default() };
        }
        if call.breaks("message-undecodable") {
            let whole = Message::new(LOCATION, true, Body::Provide(fix)).encode();
            self.session.carrier.send(
                call,
                true,
                whole.map(|octets| octets[..octets.len() / 2].to_vec()),
            );
            return None;
        }
        if call.breaks("lpp-ends-transaction-early.final") {
            self.provide(call, true, Provide::of(call.place.early_fix()));
            call.wait(1.0);
        }
        let number = self.number + u8::from(call.breaks("lpp-other-transaction"));
        let ends = !call.breaks("lpp-transaction-not-ended");
        for number in [number].into_iter().chain(self.second) {
            self.session.send(call, Message::new(number, ends, Body::Provide(fix)));
        }
        if !ends {
            self.pass_deadline(call);
        }
        fix.fix
    }

    fn pass_deadline(&self, call: &mut Call) {
        call.wait_from(self.asked, f64::from(TIME) + LATE);
    }
}
