//! The roles of the nodes whose part in a step varies from call to call.

use super::CallModel;
use super::routing::{Hop, Purpose};
use crate::event::{Bearer, BearerSignal, Event, Fact, Method, Side, SvRequest};
use crate::message::Endpoint;
use crate::vocabulary::Role::*;
use crate::vocabulary::{Interface, Role};

type Roles<'a> = Vec<(&'a Endpoint, Role)>;

fn both(event: &Event, sender: Role, receiver: Role) -> [(&Endpoint, Role); 2] {
    [(event.source(), sender), (event.destination(), receiver)]
}

impl<'a> CallModel<'a> {
    pub fn roles(&self) -> Roles<'a> {
        let mut roles = self.talk.as_ref().map(|own| own.roles(self.scene)).unwrap_or_default();
        self.add_setup_roles(&mut roles);
        self.add_vcc_roles(&mut roles);
        roles.extend(super::five_g::roles(self.scene));
        self.add_srvcc_roles(&mut roles);
        let registration = self.registration;
        roles.extend(registration.from_ue.iter().flat_map(|own| both(own.request, Ue, PCscf)));
        roles.extend(
            registration.to_registrar.iter().flat_map(|own| both(own.request, PCscf, SCscf)),
        );
        for locating in &self.locatings {
            if let Some(query) = locating.query.filter(|query| !query.is_setup) {
                let request = query.exchange.request;
                roles.extend((!query.is_from_path).then_some((request.source(), Psap)));
                roles.push((request.destination(), if locating.is_at_lis() { Lis } else { Gmlc }));
            }
            let Some((hss, locate)) = locating.hss.zip(locating.request) else { continue };
            let named = hss.result().filter(|_| hss.is_answered_before(locate.request));
            let role =
                named.map(|result| if result.serving().packet_switched { Sgsn } else { Msc });
            roles.extend(role.map(|role| (locate.request.destination(), role)));
        }
        let hss_queries = self.reporting.changes.iter().flat_map(|change| &change.hss_queries);
        roles.extend(hss_queries.map(|query| (query.destination(), Hss)));
        let reports = self.control_plane.induced_reports.iter().map(|report| report.request);
        roles.extend(
            reports.filter(|own| own.interface == Interface::Slg).map(|own| (own.source(), Mme)),
        );
        for event in self.scene.events().filter(|event| event.source() != event.destination()) {
            let (server, target) = match event.interface {
                Interface::Nl1 => continue,
                Interface::Supl => (Slp, Ue),
                Interface::S1 => (Mme, Ran),
                Interface::N2 => (Amf, Ran),
                Interface::Sls => (ESmlc, Mme),
                _ => (ESmlc, Ue),
            };
            match &event.fact {
                Fact::MappingQuery(_) => roles.push((event.destination(), Ecrf)),
                Fact::Sip(sip)
                    if sip.is_for_presence()
                        && sip.is_request(Method::Notify)
                        && sip.vias <= 1
                        && event.conveyance().is_some() =>
                {
                    roles.push((event.source(), Lis));
                }
                Fact::Bearer(Bearer {
                    signal: BearerSignal::Request { .. },
                    is_bare: false,
                    ..
                }) => {
                    roles.extend(both(event, target, server));
                }
                Fact::Push(_) => roles.extend(both(event, Gmlc, Psap)),
                Fact::Lpp(lpp) if lpp.sender == Some(Side::Server) => {
                    roles.extend(both(event, server, target))
                }
                Fact::Lpp(lpp) if lpp.sender == Some(Side::Target) => {
                    roles.extend(both(event, target, server))
                }
                _ => {}
            }
        }
        roles
    }

    fn add_setup_roles(&self, roles: &mut Roles<'a>) {
        let (routing, Some(setup)) = (&self.routing, &self.setup) else { return };
        let Some(first) = routing.with(Purpose::Setup).next() else { return };
        if first.is_origin()
            && self.vcc.from_circuit.as_ref().is_none_or(|own| own.invites.is_empty())
        {
            // A PSAP may call another, unless it only shares its host with the UE.
            let caller = first.request().from();
            let answers_here = |own: &Event| {
                own.from() == caller && own.sip().is_some_and(|sip| sip.accept().is_some())
            };
            let is_psap = self.scene.network.knows_as(caller, Psap)
                && setup.answered.is_some()
                && !self.scene.events().any(answers_here);
            roles.push((first.request().source(), if is_psap { Psap } else { Ue }));
            let mut next = routing.hops.iter().filter(|next| first.is_continued_by(next));
            let asks_lrf = next.clone().any(|next| next.is_question);
            if !asks_lrf
                && next.any(|next| {
                    routing.downstream(next).next().is_some()
                        || (next.rings_or_answers() && !routing.reaches_psap(self.scene, next))
                })
            {
                roles.push((first.request().destination(), PCscf));
            }
        }
        let offers = routing
            .hops
            .iter()
            .filter(|hop| matches!(hop.purpose, Purpose::Setup | Purpose::Referral));
        let is_gateway =
            |hop: &Hop<'a>| setup.gateway_iam.and(setup.last_hop).is_some_and(|own| own.is(hop));
        for hop in offers.filter(|hop| routing.is_to_known_psap(self.scene, hop)) {
            roles.push((hop.request().destination(), if is_gateway(hop) { Mgcf } else { Psap }));
        }
        let (Some(invite), Some(last)) = (setup.psap_invite, &setup.last_hop) else { return };
        if routing.lrf_question().is_none()
            && routing.hops.iter().any(|own| own.is_continued_by(last))
        {
            roles.push((invite.source(), ECscf));
        }
        roles.extend(setup.gateway_iam.iter().flat_map(|iam| both(iam, Mgcf, Psap)));
    }

    fn add_srvcc_roles(&self, roles: &mut Roles<'a>) {
        let is_from_mme = |own: &&Event| {
            matches!(own.fact, Fact::Sv(SvRequest::Handover { is_from_mme: true, .. }))
        };
        for transfer in &self.srvcc.transfers {
            let request = transfer.handover.request.map(|own| own.request);
            roles.extend(request.filter(is_from_mme).map(|own| (own.source(), Mme)));
            let Some(leg) = transfer.leg.as_ref().filter(|leg| leg.first().is_origin()) else {
                continue;
            };
            let sender = leg.first().request().source();
            match leg.iam {
                Some(iam) => roles.extend([(iam.source(), Msc), (sender, Mgcf)]),
                None => roles.extend(leg.is_from_msc.then_some((sender, Msc))),
            }
        }
    }

    fn add_vcc_roles(&self, roles: &mut Roles<'a>) {
        let vcc = &self.vcc;
        if let Some(anchor) = vcc.anchor {
            roles.push((anchor.incoming.request().destination(), Cccf));
            roles.extend(both(anchor.outgoing.request(), Cccf, ECscf));
        }
        roles.extend(
            vcc.gateway_invite.filter(Hop::is_origin).map(|hop| (hop.request().source(), Mgcf)),
        );
        for transfer in &vcc.transfers {
            roles.extend(
                transfer
                    .leg
                    .circuit
                    .and_then(|leg| leg.iam)
                    .map(|iam| (iam.event.destination(), Mgcf)),
            );
            let mut hops =
                transfer.leg.call_id.into_iter().flat_map(|leg| self.routing.of_leg(leg));
            let Some(first) = hops.next().filter(|first| first.is_origin()) else { continue };
            roles
                .push((first.request().source(), if transfer.is_to_circuit() { Mgcf } else { Ue }));
            let is_proxied =
                hops.next().is_some_and(|next| !next.is_question && !vcc.is_at_cccf(next));
            if is_proxied && !transfer.is_to_circuit() {
                roles.push((first.request().destination(), PCscf));
            }
        }
    }
}
