//! The end of a call: LP-10 to LP-12, or ALR-6 to ALR-8.

use std::time::Duration;

use super::judge::Judge;
use super::routing::{Purpose, Routing};
use super::rule::{rules, source};
use super::sip::{Transaction, Transactions};
use super::step::*;
use super::wait::Wait;
use crate::event::{Event, Fact, Method, ReportEvent, SipDetail, Token};
use crate::network::{Interface, Link, Role};
use crate::report::StepStatus;

rules! {
    /// An LRF that has subscribed to the call's dialog learns of its end from a NOTIFY. Without
    /// it the caller stays locatable, and the ESQK in use.
    RELEASE_NOT_NOTIFIED = "release-not-notified", Error, Context, "LP-11, ALR-7",
        "the LRF is not told of the release", source::POLLING;
    /// A NOTIFY of a release or of a transfer needs a final response.
    NOTIFY_UNANSWERED = "notify-unanswered", Error, Context, "LP-12, ALR-8, a transfer's Location Update",
        "the LRF does not answer the NOTIFY", source::POLLING;
}

pub struct Release<'a> {
    /// The BYEs of the PSAP's leg, and of the others that end with it.
    byes: Vec<Transaction<'a>>,
    notify: Option<Transaction<'a>>,
    subscription: Option<Subscription<'a>>,
    /// The first message that shows the call to be over.
    pub first_sign: Option<&'a Event>,
    /// The LRF's 200 OK to the NOTIFY.
    pub acknowledged: Option<&'a Event>,
}

/// A subscription of the LRF that still held at the BYE.
#[derive(Clone, Copy)]
struct Subscription<'a> {
    /// A message between E-CSCF and LRF.
    seen_in: &'a Event,
}

impl<'a> Release<'a> {
    pub fn of(judge: &Judge<'a>, sip: &Transactions<'a>, routing: &Routing<'a>) -> Self {
        let last_hop = routing.psap_hop();
        // The end of an access leg that a transfer may replace is not the end of the call.
        let is_replaceable =
            last_hop.and_then(|hop| hop.accept()).is_some_and(|accept| accept.offers_transfer());
        let leg = routing
            .lrf_question()
            .filter(|_| is_replaceable || last_hop.is_none())
            .or(last_hop)
            .map(|hop| hop.leg());
        let leg =
            leg.or_else(|| sip.with(Method::Notify).find_map(|notify| notify.sip.notify()?.leg));
        let is_unrelated =
            |leg: Token| routing.of_leg(leg).any(|hop| hop.purpose == Purpose::Unrelated);
        let byes: Vec<Transaction<'a>> = (sip.with(Method::Bye).copied())
            .filter(|bye| !judge.is_taken(bye.request) && !is_unrelated(bye.sip.call_id))
            .collect();
        let bye = byes
            .iter()
            .find(|bye| leg.is_none_or(|leg| bye.sip.call_id == leg))
            .map(|bye| bye.request);

        let answered = last_hop.and_then(|hop| hop.transaction.success());
        let notify = sip.with(Method::Notify).copied().find(|notify| {
            let Some(state) = notify.sip.notify() else { return false };
            // An early dialog, such as the LRF's own, may end while the call goes on.
            let is_up = answered.is_none_or(|answer| answer.precedes(notify.request));
            let is_its = state.leg.zip(leg).is_none_or(|(named, own)| named == own)
                || state.leg.is_some_and(|named| byes.iter().any(|bye| bye.sip.call_id == named));
            let closes = state.subscription_ended
                && state.leg.is_none()
                && bye.is_some_and(|bye| bye.precedes(notify.request));
            (state.leg_ended && is_up && is_its || closes) && !judge.is_taken(notify.request)
        });
        // Without SIP, the serving node's report of the release is the only sign.
        let reported = || {
            judge.events().filter(|_| sip.iter().next().is_none()).rfind(|event| {
            matches!(&event.fact, Fact::Report(report) if report.event == ReportEvent::Release)
        })
        };
        let signs = bye.into_iter().chain(notify.map(|notify| notify.request));
        Self {
            first_sign: signs.min_by_key(|sign| sign.sequence).or_else(reported),
            acknowledged: notify.and_then(|notify| notify.success()),
            subscription: bye.and_then(|bye| subscription_at(judge, sip, routing, bye)),
            byes,
            notify,
        }
    }

    pub fn has_begun_by(&self, event: &Event) -> bool {
        self.first_sign.is_some_and(|sign| sign.precedes(event))
    }

    pub fn judge(&self, judge: &mut Judge<'a>, routing: &Routing<'a>, uses_alr: bool) {
        let [bye_step, notify_step, answer_step] =
            if uses_alr { [ALR_6, ALR_7, ALR_8] } else { [LP_10, LP_11, LP_12] };
        for bye in &self.byes {
            judge.saw(bye_step, bye.request);
        }
        let notify = self.notify.map(|notify| notify.request);
        match (self.first_sign, self.subscription) {
            (Some(bye), Some(Subscription { seen_in }))
                if bye.sip().is_some_and(|sip| sip.method == Method::Bye) =>
            {
                let link = Link::between(Interface::Sip, seen_in.from(), seen_in.to());
                let wait =
                    Wait::next(notify_step, &RELEASE_NOT_NOTIFIED, bye, judge.timers.pass_on, link);
                judge.expect(wait.called("a NOTIFY with state terminated"), notify);
            }
            _ => judge.allow(notify_step, notify),
        }
        if let Some(notify) = self.notify {
            judge.cast_both(notify.request, Role::ECscf, Role::Lrf);
            let wait =
                Wait::answer(answer_step, &NOTIFY_UNANSWERED, notify.request, judge.timers.answer);
            judge.expect(wait, notify.response);
            if self.byes.is_empty() && routing.psap_hop().is_none() {
                judge.mark(bye_step, StepStatus::NotCaptured);
            }
        }
    }
}

fn subscription_at<'a>(
    judge: &Judge<'a>,
    sip: &Transactions<'a>,
    routing: &Routing<'a>,
    bye: &Event,
) -> Option<Subscription<'a>> {
    let mut holds = routing.lrf_question().map(|question| question.request()).filter(|question| {
        judge.network.has_blanket_subscription(question.to(), question.from(), bye.time)
    });
    let mut expires = None;
    for transaction in sip.iter().take_while(|transaction| transaction.request.precedes(bye)) {
        let request = transaction.request;
        match transaction.sip.detail.as_deref() {
            Some(SipDetail::Subscribe { expires: asked, .. })
                if transaction.success().is_some() =>
            {
                let granted = transaction.success().and_then(|success| {
                    match success.sip()?.detail.as_deref()? {
                        SipDetail::Subscribe { expires, .. } => *expires,
                        _ => None,
                    }
                });
                expires = granted.or(*asked).map(|seconds| {
                    request.time.saturating_add(Duration::from_secs(seconds.into()))
                });
                holds = Some(request);
            }
            Some(SipDetail::Notify(state)) => {
                holds = Some(request)
                    .filter(|_| !state.subscription_ended && !transaction.is_refused());
            }
            _ => {}
        }
    }
    holds
        .filter(|_| expires.is_none_or(|expires| bye.time < expires))
        .map(|seen_in| Subscription { seen_in })
}
