//! What the call model is worked out from: a call's events, the profile and the network.

use foldhash::{HashMap, HashSet};

use super::difference::is_same_place;
use super::proxy::Hops;
use super::timeline::{SearchBudget, Timeline};
use crate::event::{Answer, Area, Caller, Event, Fact, Point};
use crate::message::Address;
use crate::network::{Link, Network};
use crate::settings::Settings;
use crate::vocabulary::{Interface, Timer, Token};

pub struct Scene<'a> {
    /// In the order of the capture, with those that were cut short and the repeats. Never empty.
    pub all_events: &'a [Event],
    pub caller: Caller,
    pub settings: &'a Settings,
    pub network: &'a Network,
    pub budget: SearchBudget,
    /// By the sequence number of their request.
    answers: HashMap<u64, &'a Event>,
    /// For each message of a repeated transaction, the sequence number of the request that counts.
    originals: HashMap<u64, u64>,
    /// The hops of each request that an SCP passes on, by the sequence number of the first.
    hops: HashMap<u64, Vec<Exchange<'a>>>,
}

/// A request outside SIP, with its answer if that came.
#[derive(Clone, Copy)]
pub struct Exchange<'a> {
    pub request: &'a Event,
    pub reply: Option<&'a Event>,
}

impl<'a> Exchange<'a> {
    /// What the answer says, if it is no error.
    pub fn result(&self) -> Option<&'a Answer> {
        self.reply.filter(|reply| !reply.is_undecodable())?.answer().filter(|a| a.error.is_none())
    }

    pub fn is_refused(&self) -> bool {
        self.reply.and_then(Event::answer).is_some_and(|answer| answer.error.is_some())
    }

    pub fn position(&self) -> Option<Point> {
        self.result()?.position
    }

    /// The answer with its position.
    pub fn fix(&self) -> Option<(&'a Event, Point)> {
        self.reply.zip(self.position())
    }

    pub fn is_answered_before(&self, event: &Event) -> bool {
        self.reply.is_some_and(|reply| reply.precedes(event))
    }

    pub fn message_count(&self) -> u32 {
        1 + u32::from(self.reply.is_some())
    }
}

impl<'a> Scene<'a> {
    pub fn new(
        all_events: &'a [Event],
        caller: Caller,
        settings: &'a Settings,
        network: &'a Network,
    ) -> Self {
        let whole = all_events.iter().filter(|event| event.cut.is_none());
        let answered =
            |event: &Event| event.answer().filter(|own| own.deferred_to().is_none())?.request;
        let answers = whole.filter_map(|event| Some((answered(event)?, event))).collect();
        let (budget, originals) = (SearchBudget::for_events(all_events.len()), HashMap::default());
        let hops = HashMap::default();
        let scene =
            Self { all_events, caller, settings, network, budget, answers, originals, hops };
        let mut scene = Self { originals: scene.find_repeats(), ..scene };
        let superseded = super::fallback::superseded(&scene);
        scene.originals.extend(superseded);
        super::proxy::find(&scene).into_iter().for_each(|own| scene.count_once(own));
        scene
    }

    fn count_once(&mut self, proxied: Hops<'a>) {
        let request = proxied.request().sequence;
        self.originals.extend(proxied.copies().map(|own| (own.sequence, request)));
        self.answers.extend(proxied.reply().map(|reply| (request, reply)));
        self.hops.insert(request, proxied.hops);
    }

    /// The hops of a request that passes through an SCP; none for any other.
    pub fn hops(&self, request: &Event) -> &[Exchange<'a>] {
        self.hops.get(&request.sequence).map_or(&[], Vec::as_slice)
    }

    /// The MAP, Diameter and Sv transactions that come again byte for byte after they were answered.
    fn find_repeats(&self) -> HashMap<u64, u64> {
        let mut originals = HashMap::default();
        let mut answered: HashMap<Token, Exchange<'a>> = HashMap::default();
        // A node may use one TCAP id for every transaction. So a request is new if a query has come
        // since, and a report if the radio network has named its area since.
        let mut prompts: HashMap<Option<Token>, u64> = HashMap::default();
        let mut invites = HashSet::default();
        for event in self.events() {
            let prompt = match &event.fact {
                Fact::Query(_) => Some(None),
                Fact::Sip(sip) if sip.invite().is_some() => {
                    invites.insert((sip.call_id, sip.cseq)).then_some(None)
                }
                Fact::AreaReport(report) => Some(Some(Token::of(report.sai))),
                _ => None,
            };
            prompts.extend(prompt.map(|prompt| (prompt, event.sequence)));
            let is_map = matches!(event.interface, Interface::Lg | Interface::Lh);
            let has_own_ids = matches!(
                event.interface,
                Interface::Sv | Interface::Slg | Interface::Slh | Interface::S6a | Interface::Cx
            );
            if !(is_map || has_own_ids) || event.answer().is_some() {
                continue;
            }
            let exchange = self.exchange(event);
            let area = event.report().map(|report| Token::of(report.area.and_then(Area::as_sai)));
            let repeats = |first: &&Exchange<'a>| {
                let is_prompted = prompts.get(&area).is_some_and(|at| first.request.sequence < *at);
                let digests =
                    [first.reply, exchange.reply].map(|own| own.map(|reply| reply.digest));
                self.is_within(Timer::Answer, first.reply.unwrap_or(first.request), event)
                    && (has_own_ids || (!is_prompted && digests[0] == digests[1]))
            };
            if let Some(first) = answered.get(&event.digest).filter(repeats) {
                let repeated = [event].into_iter().chain(exchange.reply);
                originals.extend(repeated.map(|own| (own.sequence, first.request.sequence)));
            } else if exchange.reply.is_some() {
                answered.insert(event.digest, exchange);
            }
        }
        originals
    }

    /// The sequence number of the request whose transaction this message repeats.
    pub fn original_of(&self, event: &Event) -> Option<u64> {
        self.originals.get(&event.sequence).copied()
    }

    /// The events that were captured whole, without the repeats.
    pub fn events(&self) -> impl DoubleEndedIterator<Item = &'a Event> + Clone + use<'a, '_> {
        let counts = |event: &&Event| event.cut.is_none() && self.original_of(event).is_none();
        self.all_events.iter().filter(counts)
    }

    /// The whole events after `earlier` and before `later`.
    pub fn between(&self, earlier: &Event, later: &Event) -> impl Iterator<Item = &'a Event> {
        let (start, end) =
            (self.all_events.partition_point(|own| !earlier.precedes(own)), later.sequence);
        let rest = self.budget.bound(self.all_events[start..].iter());
        rest.take_while(move |own| own.sequence < end).filter(|own| own.cut.is_none())
    }

    /// Whether any node gives a position between these two, which may have replaced an earlier one.
    pub fn has_position_between(&self, earlier: &Event, later: &Event) -> bool {
        self.between(earlier, later).any(|own| own.place().0.is_some())
    }

    /// The events for which `pick` has something.
    pub fn select<T>(&'a self, pick: impl Fn(&'a Event, &'a Fact) -> Option<T>) -> Timeline<'a, T> {
        self.timeline(self.events().filter_map(|event| Some((event, pick(event, &event.fact)?))))
    }

    pub fn timeline<T>(
        &'a self,
        entries: impl IntoIterator<Item = (&'a Event, T)>,
    ) -> Timeline<'a, T> {
        Timeline::new(entries.into_iter().collect(), &self.budget)
    }

    pub fn exchange(&self, request: &'a Event) -> Exchange<'a> {
        Exchange { request, reply: self.answers.get(&request.sequence).copied() }
    }

    /// The request that an answer outside SIP belongs to.
    pub fn request_of(&self, answer: &Event) -> Option<&'a Event> {
        let request = answer.answer()?.request?;
        let index = self.all_events.binary_search_by_key(&request, |own| own.sequence).ok()?;
        Some(&self.all_events[index])
    }

    /// Whether `later` comes at most this long after `earlier`, or before it.
    pub fn is_within(&self, timer: Timer, earlier: &Event, later: &Event) -> bool {
        later.since(earlier) <= self.settings.duration(timer)
    }

    /// Whether `later` comes after `earlier`, and at most this long after.
    pub fn follows_within(&self, timer: Timer, earlier: &Event, later: &Event) -> bool {
        earlier.precedes(later) && self.is_within(timer, earlier, later)
    }

    /// Whether the caller is known by an IMEI alone.
    pub fn has_no_sim(&self) -> bool {
        self.caller.imei.is_some() && !self.caller.has_subscription()
    }

    pub fn is_same_position(&self, one: Point, other: Point) -> bool {
        is_same_place(one, other, self.settings.location.same_within_metres)
    }

    /// Whether the capture shows a node on this interface, which tells what kind of node it is.
    pub fn speaks(&self, node: Address, interface: Interface) -> bool {
        self.network.covers(Link::at(interface, node))
    }
}
