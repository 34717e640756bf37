//! The end of a call, and the LRF's subscription to it.

use std::time::Duration;

use super::Scene;
use super::bearer::Bearers;
use super::hang_up::HangUps;
use super::routing::{Hop, Purpose, Routing};
use super::srvcc::Srvcc;
use super::transaction::{Transaction, Transactions};
use super::vcc::Vcc;
use crate::event::{Event, Method, ReportEvent, SipDetail};
use crate::vocabulary::Timer;

pub struct Release<'a> {
    /// The BYEs of the PSAP's leg, and of the others that end with it.
    pub byes: Vec<&'a Event>,
    /// The first BYE of the PSAP's leg.
    pub bye: Option<&'a Event>,
    pub notify: Option<Transaction<'a>>,
    /// If the LRF's subscription still held at the BYE, a message between it and the E-CSCF.
    pub subscription: Option<&'a Event>,
    /// The first message that shows the call to be over.
    pub first_sign: Option<&'a Event>,
    /// The LRF's 200 OK to the NOTIFY.
    pub acknowledged: Option<&'a Event>,
    pub hang_ups: HangUps<'a>,
    /// Whether the call went on after that NOTIFY.
    pub is_notified_early: bool,
}

impl<'a> Release<'a> {
    pub fn of(
        scene: &Scene<'a>,
        sip: &Transactions<'a>,
        routing: &Routing<'a>,
        vcc: &Vcc<'a>,
        srvcc: &Srvcc<'a>,
        bearers: &Bearers<'a>,
    ) -> Self {
        let last_hop = routing.psap_hop();
        // The end of an access leg that a transfer may replace is not the end of the call.
        let is_replaceable =
            last_hop.and_then(Hop::accept).is_some_and(|accept| accept.offers_transfer());
        let question = routing.lrf_question().filter(|_| is_replaceable || last_hop.is_none());
        let leg = question.or(last_hop).map(Hop::leg);
        let leg =
            leg.or_else(|| sip.with(Method::Notify).find_map(|notify| notify.sip.notify()?.leg));
        let mut in_transfers = vcc.messages_of_transfers();
        in_transfers.extend(srvcc.messages_of_transfers());
        let is_free = |own: &&Transaction<'a>| !in_transfers.contains(&own.request.sequence);
        let byes: Vec<&Transaction<'a>> = (sip.with(Method::Bye).filter(is_free))
            .filter(|bye| {
                let purpose = routing.purpose_of(bye.sip.call_id);
                !matches!(purpose, Some(Purpose::Unrelated | Purpose::Callback))
            })
            .collect();
        let bye = byes.iter().find(|bye| leg.is_none_or(|leg| bye.sip.call_id == leg));
        let bye = bye.map(|bye| bye.request);

        let answered = last_hop.and_then(|hop| hop.transaction.success());
        let notify = sip.with(Method::Notify).filter(is_free).copied().find(|notify| {
            let Some(state) = notify.sip.notify() else { return false };
            // An early dialog, such as the LRF's own, may end while the call goes on.
            let is_up = answered.is_none_or(|answer| answer.precedes(notify.request));
            let mut ended_legs = scene.budget.bound(byes.iter()).map(|bye| Some(bye.sip.call_id));
            let names_call = state.leg.zip(leg).is_none_or(|(named, own)| named == own)
                || ended_legs.any(|ended| ended == state.leg);
            let follows_bye = bye.is_some_and(|bye| bye.precedes(notify.request));
            (state.leg_ended && is_up && names_call)
                || (state.subscription_ended && state.leg.is_none() && follows_bye)
        });
        // Without SIP, the serving node's report of the release is the only sign.
        let is_release =
            |event: &&Event| event.report().is_some_and(|own| own.event == ReportEvent::Release);
        let reported = || scene.events().rfind(is_release).filter(|_| sip.iter().next().is_none());
        let signs = bye.into_iter().chain(notify.map(|notify| notify.request));
        let first_sign = signs.min_by_key(|sign| sign.sequence).or_else(reported);
        Self {
            byes: byes.iter().map(|bye| bye.request).collect(),
            bye,
            notify,
            subscription: bye.and_then(|bye| subscription_at(scene, sip, routing, bye)),
            first_sign,
            hang_ups: HangUps::of(scene, sip, routing, bearers, first_sign),
            acknowledged: notify.and_then(|notify| notify.success()),
            // The E-CSCF may send the NOTIFY before it passes the BYE on.
            is_notified_early: answered.is_some()
                && notify.zip(byes.first()).is_some_and(|(notify, bye)| {
                    !scene.is_within(Timer::Transport, notify.request, bye.request)
                }),
        }
    }
}

fn subscription_at<'a>(
    scene: &Scene<'a>,
    sip: &Transactions<'a>,
    routing: &Routing<'a>,
    bye: &Event,
) -> Option<&'a Event> {
    let mut holds = routing.lrf_question().map(Hop::request).filter(|question| {
        scene.network.has_blanket_subscription(question.to(), question.from(), bye.time)
    });
    let lifetime = |event: &Event| match event.sip()?.detail.as_deref()? {
        SipDetail::Subscribe { expires, .. } => Some(Duration::from_secs((*expires)?.into())),
        _ => None,
    };
    let mut expires = None;
    for transaction in sip.iter().take_while(|transaction| transaction.request.precedes(bye)) {
        let request = transaction.request;
        match (transaction.sip.detail.as_deref(), transaction.success()) {
            (Some(SipDetail::Subscribe { .. }), Some(success)) => {
                let granted = lifetime(success).or(lifetime(request));
                (holds, expires) =
                    (Some(request), granted.map(|own| request.time.saturating_add(own)));
            }
            (Some(SipDetail::Notify(state)), _) => {
                holds = Some(request)
                    .filter(|_| !state.subscription_ended && !transaction.is_refused());
            }
            _ => {}
        }
    }
    holds.filter(|_| expires.is_none_or(|expires| bye.time < expires))
}
