//! The LPP sessions of a call, in any carrier.

mod periodic;
mod session;
mod transaction;
mod transport;

use foldhash::HashMap;

pub use periodic::{PeriodicReport, ReportRank, Schedule};
pub use transaction::{LppTransaction, Provision};
pub use transport::Transmission;

use super::release::Release;
use super::timeline::Timeline;
use super::{Exchange, Scene};
use crate::event::{Event, Fact, Lpp, LppBody, Side, Token};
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
}

impl<'a> Positioning<'a> {
    pub fn of(scene: &'a Scene<'a>, release: &Release<'a>) -> Self {
        let mut logs: Vec<SessionLog<'a>> = Vec::new();
        let mut indices: HashMap<Token, usize> = HashMap::default();
        let mut begun_on: Vec<Interface> = Vec::new();
        // The carrier's messages that end each session, and whether they do so for a failure.
        let mut ends: HashMap<Token, Vec<(&'a Event, bool)>> = HashMap::default();
        for event in scene.events() {
            let begun = match &event.fact {
                Fact::Lpp(lpp) => {
                    let index = *indices.entry(lpp.session).or_insert(logs.len());
                    let is_whole = begun_on.contains(&event.interface);
                    logs.resize_with(logs.len().max(index + 1), || SessionLog {
                        is_whole,
                        ..Default::default()
                    });
                    logs[index].messages.push((event, lpp));
                    None
                }
                Fact::Locate(locate) => locate.session,
                Fact::SessionStart(session) => Some(*session),
                Fact::SessionEnd { session, failed } => {
                    ends.entry(*session).or_default().push((event, *failed));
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
            ends.entry(session).or_default().extend(refusal.map(|refusal| (refusal, true)));
        }
        let ends: HashMap<Token, Timeline<'a, bool>> =
            ends.into_iter().map(|(session, ends)| (session, scene.timeline(ends))).collect();

        let (transmissions, transactions, loose, broken_segments) = Default::default();
        let mut all = Self {
            transmissions,
            transactions,
            loose,
            broken_segments,
            requests: scene.timeline([]),
        };
        for log in &logs {
            let transmissions = transport::transmissions(scene, &log.messages, release);
            let delivered = transmissions.iter().filter(|own| own.has_body());
            session::sort(delivered, log.is_whole, &mut all);
            all.transmissions.extend(transmissions);
        }
        all.transactions.sort_by_key(|transaction| transaction.event.sequence);
        for transaction in &mut all.transactions {
            transaction.finish(scene, ends.get(&transaction.lpp.session), release, &mut all.loose);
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
