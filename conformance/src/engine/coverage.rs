//! Which of a call's links the capture covers, and what it lost on them.

use std::time::Duration;

use foldhash::{HashMap, HashSet};

use crate::event::{Event, Fact, Method};
use crate::limits;
use crate::message::{Address, Loss, LossReason, Timestamp};
use crate::model::{CallModel, Scene};
use crate::network::Link;
use crate::vocabulary::{Interface, Timer};

pub struct Coverage<'a> {
    scene: &'a Scene<'a>,
    /// How far capture time has come.
    pub now: Timestamp,
    /// The links that the call's own messages show, also under each of their ends.
    links: HashMap<Link, Link>,
    /// The same by their nodes alone, the lower address first.
    neighbours: HashSet<(Address, Address)>,
    /// What was lost while the call went on.
    losses: Vec<Loss>,
    /// A stand-in for losses that are too many to keep apart. It may touch any link.
    merged_loss: Option<Loss>,
    /// The first of the call's own messages that is cut short.
    first_cut: Option<Loss>,
    /// The first such in SIP, or else the loss of a SIP request whose response is there.
    first_lost_sip: Option<Loss>,
    /// The losses that may be the final response to one of the call's INVITEs.
    lost_responses: Vec<Loss>,
}

impl<'a> Coverage<'a> {
    pub fn of(call: &'a CallModel<'a>, mut now: Timestamp) -> Self {
        let scene = call.scene;
        let (mut links, mut neighbours) = (HashMap::default(), HashSet::default());
        let mut start = Timestamp::MAX;
        for event in scene.all_events {
            (start, now) = (start.min(event.time), now.max(event.time));
            let (from, to, link) = (event.from(), event.to(), link_of(event));
            if links.insert(link, link).is_none() {
                links.entry(Link::at(event.interface, from)).or_insert(link);
                links.entry(Link::at(event.interface, to)).or_insert(link);
                neighbours.insert((from.min(to), from.max(to)));
            }
        }
        let needed = || scene.all_events.iter().filter(|event| !event.is_provisional());
        let mut cuts = needed().filter_map(Event::loss);
        let mut losses: Vec<Loss> = cuts.by_ref().take(limits::CUTS_KEPT_APART).collect();
        let since = start.saturating_sub(scene.settings.duration(Timer::PassOn));
        losses.extend(scene.network.losses(since, now));
        let merged_loss =
            cuts.chain(scene.network.forgotten_loss(since, now).copied()).reduce(|one, other| {
                Loss { since: one.since.min(other.since), until: one.until.max(other.until), ..one }
            });
        let first_cut = needed().find_map(Event::loss);
        let first_lost_sip = needed().filter(|event| event.sip().is_some()).find_map(Event::loss);
        let lost_responses = Vec::new();
        let coverage = Self {
            scene,
            now,
            links,
            neighbours,
            losses,
            merged_loss,
            first_cut,
            first_lost_sip,
            lost_responses,
        };
        let mut strays = call.unasked_answers.iter().filter(|(answer, ())| answer.sip().is_some());
        let of_request = || strays.find_map(|(answer, ())| coverage.loss_of_request(answer));
        let unanswered = call.sip.with(Method::Invite).filter(|own| own.response.is_none());
        let of_responses = unanswered
            .take(limits::INVITES_PER_CALL)
            .filter_map(|own| coverage.loss_of_answer(own.request));
        Self {
            first_lost_sip: first_lost_sip.or_else(of_request),
            lost_responses: of_responses.collect(),
            ..coverage
        }
    }

    /// A loss that explains why the capture lacks the answer to this request.
    pub fn loss_of_answer(&self, request: &Event) -> Option<Loss> {
        let until = request.time.saturating_add(self.duration(Timer::Answer));
        self.loss_on(link_of(request), (request.time, until))
    }

    /// A loss that explains why the capture lacks the request of this answer.
    pub fn loss_of_request(&self, answer: &Event) -> Option<Loss> {
        let since = answer.time.saturating_sub(self.duration(Timer::LocationAnswer));
        self.loss_on(link_of(answer), (since, answer.time))
    }

    pub fn duration(&self, timer: Timer) -> Duration {
        self.scene.settings.duration(timer)
    }

    /// The link with both its ends, if a message of this call has passed on it.
    pub fn own_link(&self, link: Link) -> Option<Link> {
        self.links.get(&link).copied()
    }

    /// Whether a message on this link would be in the capture.
    pub fn covers(&self, link: Link) -> bool {
        self.scene.settings.tapped.contains(&link.interface)
            || self.links.contains_key(&link)
            || self.scene.network.covers(link)
    }

    pub fn is_at_own_node(&self, loss: &Loss) -> bool {
        let ends = [loss.source.address(), loss.destination.address()];
        self.neighbours.iter().any(|(one, other)| ends.contains(one) || ends.contains(other))
    }

    fn is_on_own_link(&self, loss: &Loss) -> bool {
        let (one, other) = (loss.source.address(), loss.destination.address());
        self.neighbours.contains(&(one.min(other), one.max(other)))
    }

    fn find_loss(
        &self,
        link: Link,
        (since, until): (Timestamp, Timestamp),
        may_hide_it: impl Fn(&Loss) -> bool,
    ) -> Option<Loss> {
        let touches = |loss: &&Loss| {
            loss.overlaps(since, until)
                && link.joins(loss.source.address(), loss.destination.address())
                // A node that speaks this interface in the clear has its ciphered traffic for another.
                && !(loss.reason == LossReason::Ciphered && self.covers(link))
                && may_hide_it(loss)
        };
        let merged =
            || self.merged_loss.filter(|loss| loss.overlaps(since, until) && self.covers(link));
        self.losses.iter().find(touches).copied().or_else(merged)
    }

    pub fn loss_on(&self, link: Link, span: (Timestamp, Timestamp)) -> Option<Loss> {
        self.find_loss(link, span, |_| true)
    }

    /// As `loss_on`, for a message that nothing shows to have been sent. It is not suspected behind
    /// TLS if it is SS7, nor between two nodes that the call shows to speak something else.
    pub fn loss_of_optional(&self, link: Link, span: (Timestamp, Timestamp)) -> Option<Loss> {
        let is_ss7 = matches!(link.interface, Interface::Lg | Interface::Lh | Interface::Iu);
        self.find_loss(link, span, |loss| {
            let own =
                Link::between(link.interface, loss.source.address(), loss.destination.address());
            let is_elsewhere = self.is_on_own_link(loss) && !self.links.contains_key(&own);
            !(is_elsewhere || (is_ss7 && loss.reason == LossReason::Ciphered))
        })
    }

    /// A loss that leaves open whether a step is due at all. An answer is due whatever came before.
    pub fn loss_before(&self, trigger: &Event, is_answer: bool) -> Option<Loss> {
        let just_before = |time: Timestamp| {
            let since = time.saturating_sub(self.duration(Timer::PassOn));
            self.loss_on(link_of(trigger), (since, time))
        };
        // Where the message that names the caller is lost, the rest may have joined another call.
        let at_start = just_before(self.scene.all_events[0].time);
        at_start.filter(|_| self.scene.caller.is_anonymous()).or_else(|| match is_answer {
            true => trigger.sip().and(self.first_lost_sip),
            false => self.first_cut.or_else(|| just_before(trigger.time)),
        })
    }

    /// A loss that could make these messages look wrong together though they are right.
    pub fn loss_among(&self, cited: &[&Event]) -> Option<Loss> {
        // Who is who in SIP rests on all of a call's INVITEs and their answers.
        let is_call_control =
            |event: &&Event| matches!(event.fact, Fact::Sip(_) | Fact::Circuit(_));
        let rests_on_sip = cited.iter().any(is_call_control);
        if self.first_lost_sip.is_some() && rests_on_sip {
            return self.first_lost_sip;
        }
        // For an answer, the span starts at its request.
        let began = |event: &&Event| self.scene.request_of(event).unwrap_or(event).time;
        let since = if cited.len() > 1 { cited.iter().map(began).min()? } else { Timestamp::ZERO };
        let until = cited.iter().map(|event| event.time).max()?;
        let explains = |loss: &&Loss| {
            let ends = [loss.source.address(), loss.destination.address()];
            loss.reason != LossReason::Ciphered
                && loss.overlaps(since, until)
                && cited.iter().any(|event| ends.contains(&event.from()))
                && self.is_on_own_link(loss)
        };
        let is_between =
            |loss: &&Loss| rests_on_sip && cited.len() > 1 && loss.overlaps(since, until);
        let of_response = || self.lost_responses.iter().find(is_between);
        let merged = self.merged_loss.filter(|loss| loss.overlaps(since, until));
        self.losses.iter().find(explains).or_else(of_response).copied().or(merged)
    }
}

pub fn link_of(event: &Event) -> Link {
    Link::between(event.interface, event.from(), event.to())
}
