//! The emergency registration, and the cell identity that travels with it from the MME to the E-CSCF.

use sostrace_codec::identity::{Ecgi, Imsi};

use super::routing::{Hop, Purpose, Routing};
use super::transaction::{Transaction, Transactions};
use super::{Exchange, Scene};
use crate::event::{Area, Event, Fact, Method, SipDetail};

/// The last try of the emergency registration before the call.
#[derive(Clone, Copy)]
pub struct Registration<'a> {
    pub from_ue: Option<Transaction<'a>>,
    pub to_registrar: Option<Transaction<'a>>,
    pub is_anchored: bool,
    pub carries_cell: bool,
}

impl<'a> Registration<'a> {
    pub fn of(sip: &Transactions<'a>, routing: &Routing<'a>, is_anchored: bool) -> Self {
        let invite = routing.with(Purpose::Setup).next().map(Hop::request);
        let before = sip.with(Method::Register).filter(|own| {
            own.sip.detail.is_some() && invite.is_none_or(|invite| own.request.precedes(invite))
        });
        let is_proxied = |own: &&Transaction<'a>| {
            matches!(
                own.sip.detail.as_deref(),
                Some(SipDetail::EmergencyRegister { through_proxy: true })
            )
        };
        let last = before.clone().next_back().map(|own| (own.sip.call_id, own.sip.cseq));
        let hops = before.filter(|own| Some((own.sip.call_id, own.sip.cseq)) == last);
        Self {
            from_ue: hops.clone().find(|own| !is_proxied(own)).copied(),
            to_registrar: hops.clone().find(is_proxied).copied(),
            is_anchored,
            carries_cell: false,
        }
    }

    pub fn nearest_ue(&self) -> Option<Transaction<'a>> {
        self.from_ue.or(self.to_registrar)
    }

    fn nearest_registrar(&self) -> Option<Transaction<'a>> {
        self.to_registrar.or(self.from_ue)
    }
}

/// A cell, and the message that holds it.
type HeldCell<'a> = (Ecgi, &'a Event);

/// A message that has to pass a cell on.
#[derive(Clone, Copy)]
pub struct CellRelay<'a> {
    pub message: &'a Event,
    pub sent: Option<Area>,
    pub given: HeldCell<'a>,
}

impl<'a> CellRelay<'a> {
    pub fn is_faithful(&self) -> bool {
        self.sent == Some(Area::Ecgi(self.given.0))
    }

    /// None once the cell is lost, so that later nodes are not blamed for that.
    fn onward(self) -> Option<HeldCell<'a>> {
        self.is_faithful().then_some((self.given.0, self.message))
    }
}

pub struct CellTransfer<'a> {
    pub notice: Exchange<'a>,
    pub cell: Ecgi,
    pub is_notice_marked: bool,
    pub imsi: Option<Imsi>,
    pub registration: Registration<'a>,
    /// The Server-Assignment-Request, and whether it is marked as an emergency's.
    pub assignment: Option<(Exchange<'a>, bool)>,
    /// The HSS's own question to the MME, after which it may know another cell.
    pub cell_query: Option<&'a Event>,
    pub from_hss: Option<CellRelay<'a>>,
    pub from_registrar: Option<CellRelay<'a>>,
    pub invite: Option<&'a Event>,
    pub invite_to_ecscf: Option<&'a Event>,
    pub to_ecscf: Option<CellRelay<'a>>,
}

impl<'a> CellTransfer<'a> {
    pub fn of(
        scene: &Scene<'a>,
        routing: &Routing<'a>,
        registration: &Registration<'a>,
    ) -> Option<Self> {
        let first_hop = routing.with(Purpose::Setup).next();
        let registered = registration.nearest_registrar().and_then(|own| own.response);
        let end = registered.or(first_hop.map(Hop::request));
        let earlier = scene.events().take_while(|event| end.is_none_or(|end| event.precedes(end)));
        let notices = earlier.filter_map(|event| match event.fact {
            Fact::CellNotice { cell, emergency } => Some((event, cell, emergency)),
            _ => None,
        });
        // An ordinary notice with a cell may pass beside the one for the emergency.
        let (notice, cell, is_notice_marked) =
            notices.max_by_key(|(event, _, emergency)| (*emergency, event.sequence))?;
        let (assignment, cell_query, from_hss, from_registrar, invite_to_ecscf, to_ecscf) =
            Default::default();
        let mut transfer = Self {
            notice: scene.exchange(notice),
            cell,
            is_notice_marked,
            imsi: scene.caller.imsi,
            registration: *registration,
            invite: first_hop.filter(|hop| hop.is_origin()).map(Hop::request),
            assignment,
            cell_query,
            from_hss,
            from_registrar,
            invite_to_ecscf,
            to_ecscf,
        };
        let assigned = transfer.follow_cx(scene);
        let is_registered =
            registration.nearest_registrar().is_some_and(|own| own.success().is_some());
        transfer.follow_sip(routing, assigned.filter(|_| is_registered));
        Some(transfer)
    }

    pub fn roamer(&self) -> Option<Imsi> {
        self.imsi.filter(|imsi| !imsi.belongs_to(self.cell.plmn()))
    }

    /// Returns the cell that the S-CSCF has.
    fn follow_cx(&mut self, scene: &Scene<'a>) -> Option<HeldCell<'a>> {
        let (notice, register) = (self.notice.request, self.registration.nearest_registrar());
        let registered = register.and_then(|own| own.response);
        let after_notice = |end: Option<&'a Event>| {
            scene
                .events()
                .filter(move |own| notice.precedes(own) && end.is_none_or(|end| own.precedes(end)))
        };
        let during_register = after_notice(registered)
            .filter(|event| register.is_none_or(|own| own.request.precedes(event)));
        let assignments = during_register.filter_map(|event| match event.fact {
            Fact::Assignment { emergency } => Some((scene.exchange(event), emergency)),
            _ => None,
        });
        // Without the REGISTER, an unmarked request may be an ordinary registration's.
        self.assignment = assignments.min_by_key(|(_, is_marked)| !is_marked && register.is_none());
        let answered = self.assignment.map_or(registered, |(exchange, _)| exchange.reply);
        self.cell_query =
            after_notice(answered).find(|event| matches!(event.fact, Fact::CellQuery));
        let is_stored =
            self.is_notice_marked && self.roamer().is_none() && self.notice.result().is_some();
        let stored = (is_stored && self.cell_query.is_none()).then_some((self.cell, notice));

        let Some((exchange, is_marked)) = self.assignment else { return stored };
        let (message, sent) = (exchange.reply?, exchange.result()?.area);
        self.from_hss = stored.filter(|_| is_marked || sent.is_some()).map(|given| CellRelay {
            message,
            sent,
            given,
        });
        match (self.from_hss, sent) {
            (Some(relay), _) => relay.onward(),
            (None, Some(Area::Ecgi(cell))) => Some((cell, message)),
            _ => None,
        }
    }

    fn follow_sip(&mut self, routing: &Routing<'a>, mut held: Option<HeldCell<'a>>) {
        let Registration { from_ue, to_registrar, .. } = self.registration;
        let register = to_registrar.map(|own| own.request);
        let proxy = register.map(Event::from).or(from_ue.map(|own| own.request.to()));
        let is_from_proxy = |hop: &&Hop<'a>| Some(hop.request().from()) == proxy;
        // A P-CSCF that is a back-to-back agent begins a leg of its own.
        let hops = routing.with(Purpose::Setup).filter(|hop| {
            !hop.is_origin() || (is_from_proxy(hop) && hop.request().from() != hop.request().to())
        });
        let from_proxy = hops.clone().find(is_from_proxy);
        // Where the P-CSCF and the S-CSCF share an address, the port and the Vias tell them apart.
        let shares_host = register.is_some_and(|register| register.from() == register.to());
        let passes_registrar = from_proxy.is_none_or(|hop| {
            let (own, registrar) = (hop.request().destination(), register.map(Event::destination));
            registrar.is_some_and(|registrar| {
                own.ip == registrar.ip && (!shares_host || own.port == registrar.port)
            })
        });
        let is_from_registrar = |hop: &&Hop<'a>| {
            register.is_some_and(|register| hop.request().from() == register.to())
                && (!shares_host || hop.transaction.sip.vias > 2)
        };
        let to_ecscf =
            if passes_registrar { hops.clone().find(is_from_registrar) } else { from_proxy };

        if let Some(message) = to_registrar.and_then(|own| own.success()) {
            let sent = match message.sip().and_then(|sip| sip.detail.as_deref()) {
                Some(SipDetail::Registered(area)) => Some(*area),
                _ => None,
            };
            // The S-CSCF may keep the cell, to add it to an INVITE that passes through it.
            if sent.is_some() || !passes_registrar {
                self.from_registrar = held.map(|given| CellRelay { message, sent, given });
                held = self.from_registrar.and_then(CellRelay::onward);
            }
        }
        // Without the S-CSCF's side of the registration, a later hop may be the one to add it.
        let on_any_hop =
            hops.clone().find_map(|hop| hop.invite.network_cell).filter(|_| register.is_none());
        self.invite_to_ecscf = to_ecscf.map(Hop::request);
        self.to_ecscf = to_ecscf.zip(held).map(|(hop, given)| CellRelay {
            message: hop.request(),
            sent: hop.invite.network_cell.or(on_any_hop),
            given,
        });
    }
}
