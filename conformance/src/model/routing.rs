//! The way that a call's INVITEs took, and what each hop was for.

use foldhash::{HashMap, HashSet};

use super::Scene;
use super::transaction::{Transaction, Transactions};
use crate::event::{Accept, Event, Fact, Invite, Method, SipDetail, Target, Token};
use crate::limits;
use crate::message::Address;
use crate::vocabulary::{Interface, Role};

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
            && (by_branch || (by_node && (!shares_host || theirs.vias > own.vias)))
            && !self.request().is(next.request())
    }

    /// Whether `next` is a later try of the same node for the same INVITE.
    pub fn is_retried_by(&self, next: &Self) -> bool {
        let same_leg = self.leg() == next.leg();
        self.request().precedes(next.request())
            && self.request().from() == next.request().from()
            && self.transaction.sip.vias == next.transaction.sip.vias
            && (same_leg || (self.is_origin() && next.invite.emergency))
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
                lrf: None,
                is_forwarded: false,
                is_bridged: false,
                shared_port,
            })
        });
        let hops = initial.by_ref().take(limits::INVITES_PER_CALL).collect();
        let is_truncated = initial.next().is_some();
        let mut routing = Self { hops, is_truncated, purposes: HashMap::default() };
        routing.purposes = routing.hops.iter().map(|hop| (hop.leg(), hop.purpose)).collect();
        for index in 0..routing.hops.len() {
            let Hop { invite, .. } = routing.hops[index];
            let purpose = if invite.transfer { Purpose::Transfer } else { Purpose::Setup };
            if invite.emergency {
                routing.assign(routing.hops[index].leg(), purpose);
            }
        }
        let locators = locators(scene);
        routing.update(|routing, hop| hop.lrf = routing.lrf_sign(scene, &locators, hop));
        routing.update(|routing, hop| {
            let mut onward = routing.hops.iter().filter(|next| next.lrf.is_none());
            hop.is_forwarded = onward.any(|next| hop.is_continued_by(next));
            hop.is_bridged = routing.bridged_to(hop).is_some();
        });
        routing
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

    fn lrf_sign(
        &self,
        scene: &Scene<'a>,
        locators: &HashSet<Address>,
        hop: &Hop<'a>,
    ) -> Option<LrfSign> {
        let Hop { transaction, .. } = hop;
        let rings = transaction.success().is_some() || transaction.provisional > Some(100);
        let is_proxy = self.hops.iter().any(|next| hop.is_continued_by(next));
        if is_proxy || transaction.success().is_some() {
            return None;
        }
        let (request, node) = (hop.request(), hop.request().to());
        let acts_as_lrf = request.from() != node
            && !hop.is_origin()
            && (scene.network.knows_as(node, Role::Lrf) || locators.contains(&node));
        let is_named = |role| scene.settings.names_as(request.destination(), role);
        let was_redirected =
            |earlier: &Hop<'a>| earlier.redirect().is_some() && earlier.is_retried_by(hop);
        if is_named(Role::Lrf) || is_named(Role::Gmlc) {
            Some(LrfSign::Certain)
        } else if is_named(Role::Psap) || self.hops.iter().any(was_redirected) {
            None
        } else if hop.redirect().is_some() || (!rings && acts_as_lrf) {
            Some(LrfSign::Certain)
        } else {
            let tries_elsewhere =
                |next: &Hop<'a>| hop.is_retried_by(next) && !hop.has_receiver_of(next);
            let is_first = !self.hops.iter().any(|earlier| earlier.is_retried_by(hop));
            let is_psap = scene.network.knows_as(node, Role::Psap);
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
    pub fn reaches_psap(&self, scene: &Scene<'a>, hop: &Hop<'a>) -> bool {
        let node = hop.request().to();
        let asks_lrf = self.hops.iter().any(|next| hop.is_continued_by(next));
        let is_access = hop.is_origin()
            && hop.accept().is_none_or(|accept| accept.contact != hop.request().destination().ip);
        let offers_transfer = hop.accept().is_some_and(Accept::offers_transfer);
        let proxies = [Role::PCscf, Role::SCscf, Role::ECscf, Role::Cccf];
        let is_named = |role| scene.settings.names_as(hop.request().destination(), role);
        let is_proxy = proxies.into_iter().any(is_named)
            || (scene.network.knows_as(node, Role::ECscf) && node != hop.request().from());
        let ends_here = !hop.is_bridged && !offers_transfer;
        is_named(Role::Psap)
            || (ends_here && self.question_before(hop).is_some())
            || (ends_here && hop.is_last() && !asks_lrf && !is_access && !is_proxy)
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

/// The nodes that locate the caller, or subscribe to the call's dialog.
fn locators(scene: &Scene<'_>) -> HashSet<Address> {
    let locates = |event: &&Event| match &event.fact {
        Fact::RoutingQuery | Fact::Locate(_) => event.interface != Interface::Sls,
        Fact::Sip(sip) => {
            sip.status.is_none()
                && matches!(sip.detail.as_deref(), Some(SipDetail::Subscribe { .. }))
        }
        _ => false,
    };
    scene.events().filter(locates).map(Event::from).collect()
}
