//! The LPP sessions of a call, in any carrier.

mod periodic;
mod session;
mod transaction;
mod transport;
mod view;

use foldhash::HashMap;

pub use periodic::{PeriodicReport, ReportRank, Schedule};
pub use transaction::{LppTransaction, Provision};
pub use transport::Transmission;
pub use view::LppView;

use super::release::Release;
use super::timeline::Timeline;
use super::{Exchange, Scene, relocation};
use crate::event::{Event, Fact, Locate, Lpp, LppBody, Side, Token};
use crate::vocabulary::{Interface, Timer};

/// An LPP message, with the event that carried it.
pub type LppEvent<'a> = (&'a Event, &'a Lpp);

pub struct Positioning<'a> {
    /// Each message once, with its retransmissions.
    pub transmissions: Vec<Transmission<'a>>,
    /// In the order of their requests.
    pub transactions: Vec<LppTransaction<'a>>,
    /// The messages that are steps, and belong to no captured request.
    pub loose: Vec<Loose<'a>>,
    /// Each segment that a message of another type follows, with that message.
    pub broken_segments: Vec<(LppEvent<'a>, &'a Event)>,
    /// The index of each transaction, under its request.
    requests: Timeline<'a, usize>,
}

#[derive(Clone, Copy)]
pub struct Loose<'a> {
    pub event: &'a Event,
    pub lpp: &'a Lpp,
    /// Whether the capture would hold its request, had there been one.
    pub is_unasked: bool,
}

/// One session's messages.
#[derive(Default)]
struct SessionLog<'a> {
    messages: Vec<LppEvent<'a>>,
    /// Whether the capture holds the start of a session on its interface before its first message.
    is_whole: bool,
    is_for_other_client: bool,
}

impl SessionLog<'_> {
    /// A request for an early fix marks an emergency by itself.
    fn is_judged(&self, scene: &Scene<'_>) -> bool {
        let asks_for_early_fix = |(_, lpp): &LppEvent<'_>| matches!(&lpp.body, LppBody::Request(own) if own.early_time.is_some());
        !self.is_for_other_client
            || scene.settings.all_lpp
            || self.messages.iter().any(asks_for_early_fix)
    }
}

impl<'a> Positioning<'a> {
    pub fn is_empty(&self) -> bool {
        let Self { transmissions, transactions, loose, broken_segments, requests: _ } = self;
        transmissions.is_empty()
            && transactions.is_empty()
            && loose.is_empty()
            && broken_segments.is_empty()
    }

    pub fn of(scene: &'a Scene<'a>, release: &Release<'a>, view: &LppView<'a>) -> Self {
        let mut logs: Vec<SessionLog<'a>> = Vec::new();
        let mut indices: HashMap<Token, usize> = HashMap::default();
        let mut begun_on: Vec<Interface> = Vec::new();
        // The carrier's messages that end each session, and whether they do so for a failure.
        let mut ends: HashMap<Token, Vec<(&'a Event, bool)>> = HashMap::default();
        // The LCS-AP request behind each session, under its name there and in NAS.
        let mut causes: HashMap<Token, &'a Locate> = HashMap::default();
        let in_nas =
            |causes: &HashMap<Token, &Locate>, session: Token| causes.get(&session)?.routing_id;
        for event in scene.events() {
            let begun = match &event.fact {
                Fact::Lpp(lpp) => {
                    let Some(session) = view.session_of(event, lpp) else { continue };
                    let index = *indices.entry(session).or_insert(logs.len());
                    let is_whole = begun_on.contains(&event.interface);
                    let cause = causes.get(&lpp.session);
                    logs.resize_with(logs.len().max(index + 1), || SessionLog {
                        is_whole,
                        is_for_other_client: cause
                            .is_some_and(|own| !own.client.may_be_emergency()),
                        ..Default::default()
                    });
                    logs[index].messages.push((event, lpp));
                    None
                }
                // In a 5G core, the view has left out the LPP of other clients.
                Fact::Locate(locate) if event.interface == Interface::Nl1 => locate.session,
                Fact::Locate(locate) => {
                    let names = locate.session.into_iter().chain(locate.routing_id);
                    causes.extend(names.map(|name| (name, &**locate)));
                    locate.session
                }
                Fact::SessionStart(session) => Some(*session),
                Fact::SessionEnd { session, failed } => {
                    for name in [*session].into_iter().chain(in_nas(&causes, *session)) {
                        ends.entry(name).or_default().push((event, *failed));
                    }
                    None
                }
                _ => None,
            };
            let Some(session) = begun else { continue };
            // A correlation id that is used again names a new session.
            indices.remove(&session);
            if !begun_on.contains(&event.interface) {
                begun_on.push(event.interface);
            }
            let refusal =
                Some(scene.exchange(event)).filter(Exchange::is_refused).and_then(|own| own.reply);
            for name in [session].into_iter().chain(in_nas(&causes, session)) {
                ends.entry(name).or_default().extend(refusal.map(|refusal| (refusal, true)));
            }
        }
        for &(session, end) in &view.ends {
            ends.entry(session).or_default().push((end, true));
        }
        let ends: HashMap<Token, Timeline<'a, bool>> =
            ends.into_iter().map(|(session, ends)| (session, scene.timeline(ends))).collect();
        let moves = relocation::updates(scene);
        // The failure of the carrier, or the handover, that first cuts a session off after an event.
        let cut_off = |session: Token, event: &'a Event| {
            let later = ends.get(&session).into_iter().flat_map(|ends| ends.after(event));
            let failure = later.filter(|(_, failed)| *failed).map(|(end, _)| end).next();
            let handover = moves.next_after(event);
            failure.into_iter().chain(handover).min_by_key(|own| own.sequence)
        };

        let (transmissions, transactions, loose, broken_segments) = Default::default();
        let mut all = Self {
            transmissions,
            transactions,
            loose,
            broken_segments,
            requests: scene.timeline([]),
        };
        for log in logs.iter().filter(|log| log.is_judged(scene)) {
            let mut transmissions = transport::transmissions(scene, &log.messages, release);
            for own in transmissions.iter_mut().filter(|own| own.awaits_ack()) {
                let session = view.session_of(own.latest(), own.lpp).unwrap_or(own.lpp.session);
                own.is_given_up |= cut_off(session, own.latest())
                    .is_some_and(|end| scene.is_within(Timer::PassOn, own.latest(), end));
            }
            let delivered = transmissions.iter().filter(|own| own.has_body());
            session::sort(delivered, log.is_whole, &mut all);
            all.transmissions.extend(transmissions);
        }
        all.transactions.sort_by_key(|transaction| transaction.event.sequence);
        for transaction in &mut all.transactions {
            let (lpp, request) = (transaction.lpp, transaction.event);
            let session = view.session_of(request, lpp).unwrap_or(lpp.session);
            transaction.received = view.delivery_of(transaction.received);
            let end = ends.get(&session).and_then(|ends| ends.next_after(request));
            transaction.finish(scene, end, cut_off(session, request), release, &mut all.loose);
            // A handover is reason enough to give up.
            let update = moves.next_after(request);
            let is_for_handover = transaction
                .given_up
                .zip(update)
                .is_some_and(|(end, update)| scene.is_within(Timer::PassOn, end, update));
            transaction.is_given_up_early &= !is_for_handover;
        }
        all.find_overlaps(scene);
        all.requests = scene.timeline(all.transactions.iter().map(|own| own.event).zip(0..));
        all
    }

    pub fn has_request(&self) -> bool {
        !self.transactions.is_empty() || self.loose.iter().any(Loose::may_be_request)
    }

    pub fn begun_during(&self, span: Exchange<'a>) -> impl Iterator<Item = &LppTransaction<'a>> {
        self.requests.between(span.request, span.reply).map(|(_, index)| &self.transactions[index])
    }

    /// Each transaction once. Between the E-SMLC and the UE, one may be captured on two links.
    pub fn distinct(&self, scene: &Scene<'a>) -> impl Iterator<Item = &LppTransaction<'a>> {
        self.transactions.iter().filter(move |own| {
            let is_recent = |(earlier, _): &(&Event, usize)| {
                scene.is_within(Timer::Transport, earlier, own.event)
            };
            let mut recent = self.requests.before(own.event).take_while(is_recent);
            !recent.any(|(_, index)| own.is_copy_of(&self.transactions[index]))
        })
    }

    fn find_overlaps(&mut self, scene: &Scene<'a>) {
        let mut open: Vec<usize> = Vec::new();
        for second in 0..self.transactions.len() {
            let (own, all) = (&self.transactions[second], &self.transactions);
            let candidates = scene.budget.bound(open.iter().copied());
            open = candidates.filter(|first| all[*first].is_open_at(scene, own.event)).collect();
            if let Some(&first) = open.iter().rfind(|first| all[**first].competes_with(own)) {
                self.transactions[second].earlier_open = Some(self.transactions[first].event);
                [first, second]
                    .into_iter()
                    .for_each(|index| self.transactions[index].overlaps = true);
            }
            open.push(second);
        }
    }
}

impl Loose<'_> {
    /// Whether it does not decode, and is not known to come from the target.
    pub fn may_be_request(&self) -> bool {
        self.lpp.body == LppBody::Unread && self.lpp.sender != Some(Side::Target)
    }
}
