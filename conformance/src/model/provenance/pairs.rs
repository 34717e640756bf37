//! Which message each node was waiting for when it passed a location on.

use foldhash::HashMap;

use crate::event::{Event, ReportingEvent};
use crate::model::relay::Relay;
use crate::model::relocation::is_update;
use crate::model::routing::{Hop, Purpose};
use crate::model::{CallModel, Exchange};
use crate::vocabulary::Interface;

#[derive(Clone, Copy)]
pub enum Awaited<'a> {
    /// It may have come too late.
    Message(&'a Event),
    /// The same, where the procedure's own rule compares the two centres.
    Relayed(&'a Event),
    /// The node asked, or may have, and the answer is not captured.
    Unseen,
}

/// By the sequence number of the message that passes the location on.
#[derive(Default)]
pub struct Pairs<'a>(HashMap<u64, Awaited<'a>>);

impl<'a> Pairs<'a> {
    pub fn of(call: &CallModel<'a>) -> Self {
        let mut pairs = Self::default();
        for locating in &call.locatings {
            let (radio, result) = (&locating.radio, locating.request.and_then(|own| own.reply));
            let is_direct =
                radio.control.is_none_or(|(_, event)| event == Some(ReportingEvent::Direct));
            let report = radio.report.map(|(report, _)| report);
            // The first report of changes may follow the result.
            match report
                .filter(|own| is_direct || result.is_some_and(|result| own.precedes(result)))
            {
                Some(report) => pairs.add(result, Awaited::Message(report)),
                None if radio.control.is_some() || locating.is_radio_unknown => {
                    pairs.add(result, Awaited::Unseen)
                }
                None => {}
            }
            if let Some(query) = locating
                .query
                .filter(|own| !own.is_setup && locating.answers_query && locating.means.is_some())
            {
                pairs.add_answer(call, query.exchange, &locating.inner, locating.relay);
            }
        }
        for attempt in call.control_plane.attempts() {
            let response = attempt.sls.and_then(|own| own.reply);
            let awaited = attempt
                .relay
                .map(|own| Awaited::Relayed(own.source))
                .or(response.map(Awaited::Message));
            pairs.add(attempt.slg.and_then(|own| own.reply), awaited.unwrap_or(Awaited::Unseen));
        }
        for relay in call.control_plane.inductions.iter().filter_map(|own| own.relay) {
            pairs.add(Some(relay.message), Awaited::Relayed(relay.source));
        }
        for bid in &call.control_plane.bids {
            bid.query
                .into_iter()
                .for_each(|query| pairs.add_answer(call, query, &bid.inner, bid.relay));
        }
        pairs.add_five_g(call);
        for change in &call.reporting.changes {
            let radio = change.radio.map(|(report, _)| Awaited::Message(report));
            pairs.add(change.map_report(), radio.unwrap_or(Awaited::Unseen));
            let report = change.map_report().map(Awaited::Message);
            pairs.add(change.delivery.push, report.unwrap_or(Awaited::Unseen));
        }
        for relay in call.deliveries().filter_map(|own| own.relay) {
            pairs.add(Some(relay.message), Awaited::Relayed(relay.source));
        }
        for change in &call.way.passed_on {
            pairs.add(Some(change.after), Awaited::Relayed(change.before));
        }
        for hop in call.routing.with(Purpose::Setup) {
            pairs.0.extend(
                inserted_from(call, hop).map(|own| (hop.request().sequence, Awaited::Message(own))),
            );
        }
        pairs
    }

    fn add_five_g(&mut self, call: &CallModel<'a>) {
        let all = &call.five_g;
        for request in &all.requests {
            let result = request.session.as_ref().and_then(|own| own.call.reply);
            let reply = request.call.and_then(|own| own.reply);
            self.add(reply, result.map_or(Awaited::Unseen, Awaited::Message));
        }
        let relays = all.induced.iter().filter_map(|own| own.relay);
        for relay in relays.chain(all.notifications.iter().filter_map(|own| own.relay)) {
            self.add(Some(relay.message), Awaited::Relayed(relay.source));
        }
        for query in all.queries.iter().filter(|own| !own.inner.is_empty()) {
            if query.is_handed_over && query.relay.is_none() {
                self.add(query.exchange.and_then(|own| own.reply), Awaited::Unseen);
                continue;
            }
            let to_amf = |own: &&Event| own.interface == Interface::Nl2;
            let inner = Vec::from_iter(query.inner.iter().copied().filter(to_amf));
            query
                .exchange
                .into_iter()
                .for_each(|own| self.add_answer(call, own, &inner, query.relay));
        }
    }

    pub fn get(&self, message: &Event) -> Option<Awaited<'a>> {
        self.0.get(&message.sequence).copied()
    }

    fn add(&mut self, message: Option<&Event>, awaited: Awaited<'a>) {
        self.0.extend(message.map(|message| (message.sequence, awaited)));
    }

    /// The answer to a query, for which the GMLC waits for the answers to the requests in `inner`.
    fn add_answer(
        &mut self,
        call: &CallModel<'a>,
        query: Exchange<'a>,
        inner: &[&'a Event],
        relay: Option<Relay<'a>>,
    ) {
        let Some(reply) = query.reply else { return };
        let is_own =
            |request: &&Event| request.locate().is_some() && query.request.precedes(request);
        let own =
            || inner.iter().copied().filter(is_own).map(|request| call.scene.exchange(request));
        let has_failed = own().all(|it| it.is_refused() && it.is_answered_before(reply));
        let failure = own().next_back().and_then(|it| it.reply).filter(|_| has_failed);
        let result = || {
            own()
                .filter(|it| !it.is_refused())
                .filter_map(|it| it.reply)
                .min_by_key(|it| it.sequence)
        };
        let awaited = (failure.map(Awaited::Message))
            .or(relay.map(|own| Awaited::Relayed(own.source)))
            .or_else(|| result().map(Awaited::Message));
        // The GMLC goes on to ask the node that such an answer names, perhaps on an untapped link.
        let is_referral = |own: &Awaited<'a>| matches!(own, Awaited::Message(it) if it.place().0.is_none() && is_update(call.scene, it));
        self.add(Some(reply), awaited.filter(|own| !is_referral(own)).unwrap_or(Awaited::Unseen));
    }
}

/// Where the network puts a position in the INVITE: the last one that it obtained since the hop before.
fn inserted_from<'a>(call: &CallModel<'a>, hop: &Hop<'a>) -> Option<&'a Event> {
    let has_point = |own: &Event| own.conveyance().is_some_and(|it| !it.value.points.is_empty());
    let (before, invite) = (call.routing.upstream(hop)?.request(), hop.request());
    if has_point(before) || !has_point(invite) {
        return None;
    }
    let is_obtained = |own: &&Event| match own.interface {
        Interface::Le | Interface::Ngmlc => own.to() == invite.from(),
        interface => interface.is_to_serving_node(),
    };
    let answers = call.scene.between(before, invite).filter(is_obtained);
    answers.filter(|own| own.answer().is_some_and(|it| it.position.is_some())).last()
}
