//! The way that a call's INVITEs took, and what each hop was for.

use super::judge::Judge;
use super::sip::{Transaction, Transactions};
use crate::event::{Accept, Event, Fact, Invite, Method, SipDetail, Target, Token};
use crate::limits;
use crate::network::{Interface, Link, Role};

/// Why a hop is taken for the question to an LRF.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LrfSign {
    /// Its receiver redirects, or acts as an LRF otherwise.
    Certain,
    /// It got nowhere and its sender tried elsewhere, as with a PSAP that is down.
    Likely,
}

/// What a Call-ID is to the emergency call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// It leads from the caller towards the PSAP.
    Setup,
    /// It is the new leg of a transfer.
    Transfer,
    /// Another call of the same subscriber.
    Unrelated,
}

/// An INVITE outside a dialog, between two nodes.
#[derive(Clone, Copy)]
pub struct Hop<'a> {
    pub transaction: Transaction<'a>,
    pub invite: &'a Invite,
    pub purpose: Purpose,
    pub lrf: Option<LrfSign>,
    /// Its receiver sends it on in the same leg, other than to an LRF.
    pub is_forwarded: bool,
    /// Its receiver begins another leg for it.
    pub is_bridged: bool,
    /// The receiver's port, where its address talks to itself and so stands for several nodes.
    shared_port: Option<u16>,
}

impl<'a> Hop<'a> {
    pub fn request(&self) -> &'a Event {
        self.transaction.request
    }

    pub fn leg(&self) -> Token {
        self.transaction.sip.call_id
    }

    /// Whether its sender is where the leg begins.
    pub fn is_origin(&self) -> bool {
        self.transaction.sip.vias <= 1
    }

    /// Whether it is the last of its leg that was captured.
    pub fn is_last(&self) -> bool {
        self.lrf.is_none() && !self.is_forwarded
    }

    pub fn accept(&self) -> Option<&'a Accept> {
        self.transaction.success()?.sip()?.accept()
    }

    /// The Contacts of its 3xx.
    pub fn redirect(&self) -> Option<&'a [Target]> {
        match self.transaction.response?.sip()?.detail.as_deref()? {
            SipDetail::Redirect(contacts) => Some(contacts),
            _ => None,
        }
    }

    /// Whether `next` is this INVITE, sent on by its receiver.
    pub fn is_continued_by(&self, next: &Self) -> bool {
        let (own, theirs) = (self.transaction.sip, next.transaction.sip);
        let by_branch = own.branch.is_some() && own.branch == next.invite.upstream_branch;
        let by_node =
            self.request().to() == next.request().from() && self.request().precedes(next.request());
        // Nodes that share an address are told apart by the Vias alone.
        let shares_host = self.request().from() == self.request().to();
        own.call_id == theirs.call_id
            && (by_branch || by_node && (!shares_host || theirs.vias > own.vias))
            && self.request().sequence != next.request().sequence
    }

    /// Whether `next` is a later try of the same node for the same INVITE.
    pub fn is_retried_by(&self, next: &Self) -> bool {
        let same_leg = self.leg() == next.leg();
        self.request().precedes(next.request())
            && self.request().from() == next.request().from()
            && self.transaction.sip.vias == next.transaction.sip.vias
            && (same_leg || self.is_origin() && next.invite.emergency)
    }

    /// Whether both go to one SIP node.
    pub fn has_receiver_of(&self, other: &Self) -> bool {
        (self.request().to(), self.shared_port) == (other.request().to(), other.shared_port)
    }
}

pub struct Routing<'a> {
    /// In order of arrival.
    pub hops: Vec<Hop<'a>>,
    /// Whether there were more than the limit.
    pub is_truncated: bool,
}

impl<'a> Routing<'a> {
    pub fn of(judge: &Judge<'a>, sip: &Transactions<'a>) -> Self {
        let mut initial = sip.iter().filter_map(|transaction| {
            let invite = transaction.sip.invite()?;
            let receiver = transaction.request.to();
            let is_shared =
                judge.own_link(Link::between(Interface::Sip, receiver, receiver)).is_some();
            let shared_port = is_shared.then_some(transaction.request.destination().port);
            let (purpose, transaction) = (Purpose::Unrelated, *transaction);
            Some(Hop {
                transaction,
                invite,
                purpose,
                lrf: None,
                is_forwarded: false,
                is_bridged: false,
                shared_port,
            })
        });
        let hops = initial.by_ref().take(limits::INVITES_PER_CALL).collect();
        let mut routing = Self { hops, is_truncated: initial.next().is_some() };
        for place in 0..routing.hops.len() {
            let Hop { invite, .. } = routing.hops[place];
            let purpose = if invite.transfer { Purpose::Transfer } else { Purpose::Setup };
            if invite.emergency {
                routing.assign(routing.hops[place].leg(), purpose);
            }
        }
        routing.update(|routing, hop| hop.lrf = routing.lrf_sign(judge, sip, hop));
        routing.update(|routing, hop| {
            let mut onward = routing.hops.iter().filter(|next| next.lrf.is_none());
            hop.is_forwarded = onward.any(|next| hop.is_continued_by(next));
            hop.is_bridged = routing.bridged_to(hop).is_some();
        });
        routing
    }

    fn update(&mut self, change: impl Fn(&Self, &mut Hop<'a>)) {
        for place in 0..self.hops.len() {
            let mut hop = self.hops[place];
            change(self, &mut hop);
            self.hops[place] = hop;
        }
    }

    pub fn assign(&mut self, leg: Token, purpose: Purpose) {
        let hops = self.hops.iter_mut().filter(|hop| hop.leg() == leg);
        // One hop with the mark of a transfer is enough for the whole leg.
        hops.filter(|hop| hop.purpose != Purpose::Transfer).for_each(|hop| hop.purpose = purpose);
    }

    fn lrf_sign(
        &self,
        judge: &Judge<'a>,
        sip: &Transactions<'a>,
        hop: &Hop<'a>,
    ) -> Option<LrfSign> {
        let Hop { transaction, .. } = hop;
        let rings = transaction.success().is_some() || transaction.provisional > Some(100);
        let is_proxy = self.hops.iter().any(|next| hop.is_continued_by(next));
        if is_proxy || transaction.success().is_some() {
            return None;
        }
        let (request, node) = (hop.request(), hop.request().to());
        let locates = |event: &&Event| {
            matches!(event.fact, Fact::RoutingQuery | Fact::Locate(_))
                && event.interface != Interface::Sls
                && event.from() == node
        };
        let subscribes = |subscription: &Transaction<'_>| {
            matches!(subscription.sip.detail.as_deref(), Some(SipDetail::Subscribe { .. }))
                && subscription.request.from() == node
        };
        let acts_as_lrf = || {
            request.from() != node
                && !hop.is_origin()
                && (judge.network.knows_as(node, Role::Lrf)
                    || judge.events().take(256).any(|event| locates(&event))
                    || sip.with(Method::Subscribe).take(16).any(subscribes))
        };
        let casts = |role| judge.profile.casts(request.destination(), role);
        let was_redirected =
            |earlier: &Hop<'a>| earlier.redirect().is_some() && earlier.is_retried_by(hop);
        if casts(Role::Lrf) || casts(Role::Gmlc) {
            Some(LrfSign::Certain)
        } else if casts(Role::Psap) || self.hops.iter().any(was_redirected) {
            None
        } else if hop.redirect().is_some() || !rings && acts_as_lrf() {
            Some(LrfSign::Certain)
        } else {
            let tries_elsewhere =
                |next: &Hop<'a>| hop.is_retried_by(next) && !hop.has_receiver_of(next);
            let is_first = !self.hops.iter().any(|earlier| earlier.is_retried_by(hop));
            let is_psap = judge.network.knows_as(node, Role::Psap);
            let is_likely = !rings && !hop.is_origin() && is_first && !is_psap;
            (is_likely && self.hops.iter().any(tries_elsewhere)).then_some(LrfSign::Likely)
        }
    }

    /// The first hop of the leg that the receiver of `hop` begins for it, as a back-to-back agent.
    pub fn bridged_to(&self, hop: &Hop<'a>) -> Option<&Hop<'a>> {
        let request = hop.request();
        let is_its = |next: &&Hop<'a>| {
            next.is_origin()
                && next.leg() != hop.leg()
                && next.request().from() == request.to()
                && request.precedes(next.request())
                && next.request().time.saturating_sub(request.time) <= limits::ORDINARY_PRELUDE
        };
        self.hops.iter().find(is_its).filter(|_| hop.lrf.is_none() && !self.is_forwarded(hop))
    }

    fn is_forwarded(&self, hop: &Hop<'a>) -> bool {
        self.hops.iter().any(|next| next.lrf.is_none() && hop.is_continued_by(next))
    }

    pub fn with(&self, purpose: Purpose) -> impl DoubleEndedIterator<Item = &Hop<'a>> + Clone {
        self.hops.iter().filter(move |hop| hop.purpose == purpose)
    }

    pub fn of_leg(&self, leg: Token) -> impl DoubleEndedIterator<Item = &Hop<'a>> + Clone {
        self.hops.iter().filter(move |hop| hop.leg() == leg)
    }

    /// The question to the LRF that the sender of `hop` asked before it.
    pub fn question_before(&self, hop: &Hop<'a>) -> Option<&Hop<'a>> {
        let asked = |earlier: &&Hop<'a>| earlier.lrf.is_some() && earlier.is_retried_by(hop);
        self.hops.iter().rev().find(asked).filter(|_| hop.lrf.is_none())
    }

    /// The question to the LRF that became the call's anchor.
    pub fn lrf_question(&self) -> Option<&Hop<'a>> {
        let questions = || self.with(Purpose::Setup).filter(|hop| hop.lrf.is_some());
        questions().rfind(|hop| hop.redirect().is_some()).or_else(|| questions().next())
    }

    /// The captured hop that is nearest to the PSAP that took the call, or to the last one tried.
    pub fn psap_hop(&self) -> Option<&Hop<'a>> {
        let ends = || self.with(Purpose::Setup).filter(|hop| hop.is_last() && !hop.is_bridged);
        ends().rfind(|hop| hop.transaction.success().is_some()).or_else(|| ends().next_back())
    }

    /// Whether the receiver of a last hop is a PSAP or its gateway, and not a proxy before it.
    pub fn reaches_psap(&self, judge: &Judge<'a>, hop: &Hop<'a>) -> bool {
        let node = hop.request().to();
        let asks_lrf = self.hops.iter().any(|next| hop.is_continued_by(next));
        let is_access = hop.is_origin()
            && hop.accept().is_none_or(|accept| accept.contact != hop.request().destination().ip);
        let offers_transfer = hop.accept().is_some_and(Accept::offers_transfer);
        let proxies = [Role::PCscf, Role::SCscf, Role::ECscf, Role::Cccf];
        let is_proxy = judge.network.knows_as(node, Role::ECscf) && node != hop.request().from()
            || proxies
                .into_iter()
                .any(|role| judge.profile.casts(hop.request().destination(), role));
        judge.profile.casts(hop.request().destination(), Role::Psap)
            || self.question_before(hop).is_some() && !offers_transfer && !hop.is_bridged
            || hop.is_last()
                && !(hop.is_bridged || asks_lrf || is_access || offers_transfer || is_proxy)
    }
}
