//! The way that a call's INVITEs took, and what each hop was for.

mod hop;
mod path;
mod receiver;

use foldhash::{HashMap, HashSet};

pub use hop::{Hop, Purpose};
pub use receiver::{goes_to, is_emergency_number};

use super::Scene;
use super::transaction::{Transaction, Transactions};
use crate::event::{Event, Method, Target, Token};
use crate::limits;
use crate::message::Address;
use crate::vocabulary::{JoinReason, Timer};

pub struct Routing<'a> {
    /// In order of arrival.
    pub hops: Vec<Hop<'a>>,
    /// Whether there were more than the limit.
    pub is_truncated: bool,
    /// The LoST answers that name a PSAP.
    pub mappings: Vec<(&'a Event, &'a [Target])>,
    /// The INVITEs to nodes that are known to be PSAPs.
    psap_invites: Vec<&'a Event>,
    /// By Call-ID.
    purposes: HashMap<Token, Purpose>,
}

impl<'a> Routing<'a> {
    pub fn of(scene: &Scene<'a>, sip: &Transactions<'a>) -> Self {
        let requests = sip.iter().map(|transaction| transaction.request);
        let shared: HashSet<Address> =
            requests.filter(|own| own.from() == own.to()).map(Event::from).collect();
        let mut initial = sip.iter().filter_map(|transaction| {
            let invite = transaction.sip.invite()?;
            let is_shared = shared.contains(&transaction.request.to());
            let shared_port = is_shared.then_some(transaction.request.destination().port);
            let (purpose, transaction) = (Purpose::Unrelated, *transaction);
            Some(Hop {
                transaction,
                invite,
                purpose,
                is_question: false,
                is_forwarded: false,
                is_bridged: false,
                shared_port,
                upstream: None,
            })
        });
        let hops = initial.by_ref().take(limits::INVITES_PER_CALL).collect();
        let is_truncated = initial.next().is_some();
        let mappings = scene.events().filter_map(|own| Some((own, own.answer()?.mapping()?)));
        let mappings = mappings.filter(|(_, targets)| !targets.is_empty()).collect();
        let mut routing = Self {
            hops,
            is_truncated,
            mappings,
            psap_invites: Vec::new(),
            purposes: HashMap::default(),
        };
        routing.purposes = routing.hops.iter().map(|hop| (hop.leg(), hop.purpose)).collect();
        for index in 0..routing.hops.len() {
            let Hop { invite, .. } = routing.hops[index];
            let purpose = if invite.transfer { Purpose::Transfer } else { Purpose::Setup };
            if invite.emergency {
                routing.assign(routing.hops[index].leg(), purpose);
            }
        }
        routing.find_sequels(scene, sip);
        let locators = receiver::locators(scene);
        routing.update(|routing, hop| hop.is_question = routing.asks_lrf(scene, &locators, hop));
        routing.update(|routing, hop| {
            let mut onward = routing.hops.iter().filter(|next| !next.is_question);
            hop.is_forwarded = onward.any(|next| hop.is_continued_by(next));
            hop.is_bridged = routing.bridged_to(hop).is_some();
        });
        routing
    }

    /// Ties each hop to the one before it, once every leg has its purpose.
    pub fn link_hops(&mut self, scene: &Scene<'a>) {
        self.update(|routing, hop| hop.upstream = routing.find_upstream(hop));
        let to_psaps = self.hops.iter().filter(|hop| self.is_to_known_psap(scene, hop));
        self.psap_invites = to_psaps.map(Hop::request).collect();
    }

    /// Marks the legs that call the caller back, and those that follow a REFER.
    fn find_sequels(&mut self, scene: &Scene<'a>, sip: &Transactions<'a>) {
        let refers =
            sip.with(Method::Refer).filter_map(|own| Some((own.request, own.sip.refer_to()?)));
        let refers = scene.timeline(refers);
        for index in 0..self.hops.len() {
            let hop = self.hops[index];
            let mut recent = (refers.before(hop.request()))
                .take_while(|(refer, _)| scene.is_within(Timer::Answer, refer, hop.request()));
            let is_new_leg = self.is_first_of_leg(&hop);
            if hop.request().joined == JoinReason::Callback {
                self.assign(hop.leg(), Purpose::Callback);
            } else if is_new_leg && recent.any(|(_, target)| hop.invite.follows_refer_to(target)) {
                self.assign(hop.leg(), Purpose::Referral);
            }
        }
    }

    fn update(&mut self, change: impl Fn(&Self, &mut Hop<'a>)) {
        for index in 0..self.hops.len() {
            let mut hop = self.hops[index];
            change(self, &mut hop);
            self.hops[index] = hop;
        }
    }

    pub fn assign(&mut self, leg: Token, purpose: Purpose) {
        // One hop with the mark of a transfer is enough for the whole leg.
        if self.purpose_of(leg) != Some(Purpose::Transfer) {
            self.purposes.insert(leg, purpose);
            let hops = self.hops.iter_mut().filter(|hop| hop.leg() == leg);
            hops.for_each(|hop| hop.purpose = purpose);
        }
    }

    /// None for a Call-ID whose INVITE is not captured.
    pub fn purpose_of(&self, leg: Token) -> Option<Purpose> {
        self.purposes.get(&leg).copied()
    }

    /// The first hop of the leg that the receiver of `hop` begins for it, as a back-to-back agent.
    pub fn bridged_to(&self, hop: &Hop<'a>) -> Option<&Hop<'a>> {
        let request = hop.request();
        let is_its = |next: &&Hop<'a>| {
            (next.is_origin() || Self::hides_call_id(hop, next))
                && next.leg() != hop.leg()
                && !matches!(next.purpose, Purpose::Referral | Purpose::Callback)
                && next.request().from() == request.to()
                && request.precedes(next.request())
                && next.request().time.saturating_sub(request.time) <= limits::ORDINARY_PRELUDE
        };
        self.hops.iter().find(is_its).filter(|_| hop.is_last())
    }

    /// A proxy that hides the topology changes the Call-ID, and keeps the Vias' number and the tags.
    fn hides_call_id(hop: &Hop<'a>, next: &Hop<'a>) -> bool {
        let (own, theirs) = (hop.transaction.sip, next.transaction.sip);
        own.from_tag == theirs.from_tag && own.vias < theirs.vias
    }

    pub fn with(&self, purpose: Purpose) -> impl DoubleEndedIterator<Item = &Hop<'a>> + Clone {
        self.hops.iter().filter(move |hop| hop.purpose == purpose)
    }

    pub fn of_leg(&self, leg: Token) -> impl DoubleEndedIterator<Item = &Hop<'a>> + Clone {
        self.hops.iter().filter(move |hop| hop.leg() == leg)
    }

    /// The setup's questions to the LRF.
    pub fn questions(&self) -> impl DoubleEndedIterator<Item = &Hop<'a>> + Clone {
        self.with(Purpose::Setup).filter(|hop| hop.is_question)
    }

    /// The setup's other hops, which carry the call itself.
    pub fn towards_psap(&self) -> impl DoubleEndedIterator<Item = &Hop<'a>> + Clone {
        self.with(Purpose::Setup).filter(|hop| !hop.is_question)
    }

    pub fn is_first_of_leg(&self, hop: &Hop<'a>) -> bool {
        self.of_leg(hop.leg()).next().is_some_and(|first| first.is(hop))
    }

    /// The question to the LRF that the sender of `hop` asked before it.
    pub fn question_before(&self, hop: &Hop<'a>) -> Option<&Hop<'a>> {
        let asked = |earlier: &&Hop<'a>| earlier.is_question && earlier.is_retried_by(hop);
        self.hops.iter().rev().find(asked).filter(|_| !hop.is_question)
    }

    /// The question to the LRF that became the call's anchor.
    pub fn lrf_question(&self) -> Option<&Hop<'a>> {
        self.questions().rfind(|hop| hop.redirect().is_some()).or_else(|| self.questions().next())
    }

    /// The captured hop that is nearest to the PSAP that took the call, or to the last one tried.
    pub fn psap_hop(&self) -> Option<&Hop<'a>> {
        let ends = || self.with(Purpose::Setup).filter(|hop| hop.is_last() && !hop.is_bridged);
        ends().rfind(|hop| hop.transaction.success().is_some()).or_else(|| ends().next_back())
    }

    pub fn is_cancelled(&self, sip: &Transactions<'a>, hop: &Hop<'a>) -> bool {
        let first = self.of_leg(hop.leg()).next().unwrap_or(hop);
        // The caller's CANCEL need not be passed on before a provisional response has come.
        let by_caller =
            |cancel: &Transaction<'_>| cancel.sip.branch == first.transaction.sip.branch;
        let mut cancels = sip.on_leg(hop.leg(), Method::Cancel);
        hop.transaction.status() == Some(487)
            || (hop.transaction.response.is_none() && cancels.any(by_caller))
    }
}
