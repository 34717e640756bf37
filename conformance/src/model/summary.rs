//! A call's story, for the top of its report.

use super::CallModel;
use super::outcome::Reach;
use super::routing::{Hop, Purpose};
use crate::event::{Event, Fact, Service};
use crate::message::Endpoint;
use crate::vocabulary::Procedure;
use crate::vocabulary::summary::*;
use crate::vocabulary::{Interface, Suite};

/// Gives the index of an endpoint's node in the report.
type NodeOf<'r> = &'r mut dyn FnMut(&Endpoint) -> usize;

impl<'a> CallModel<'a> {
    /// `start` is the call's first message, and `is_overdue` whether CS-13's timer has run out.
    pub fn summary(&self, start: &Event, is_overdue: bool, node: NodeOf<'_>) -> CallSummary {
        if let Some(session) = &self.talk {
            return session.summary(self.scene);
        }
        let circuit = self.vcc.circuit.map(|leg| leg.start());
        let dialling = circuit.or(self.reach.as_ref().map(|reach| reach.first.request()));
        let zero = dialling.unwrap_or(start);
        let moment = |event: &Event| Moment { frame: event.frame, after: event.since(zero) };
        let given =
            |&(event, way): &(&Event, LocationWay)| self.location(event, way, moment(event));
        let locations: Vec<GivenLocation> = self.given.locations.iter().map(given).collect();
        let first = self.routing.with(Purpose::Setup).find(|hop| hop.invite.wording.is_some());
        let wording = first.and_then(|hop| hop.invite.wording.as_deref());
        let dialled = first.and_then(|hop| hop.invite.dialled()).filter(|_| circuit.is_none());
        let mut summary = CallSummary {
            caller: wording.and_then(|own| own.name.as_deref()).map(Into::into),
            call_id: wording.map(|own| own.call_id.to_string()),
            dialled: dialled.map(|(uri, _)| uri.into()),
            test: dialled.is_some_and(|(_, service)| service == Service::SosTest),
            location: locations.iter().rfind(|own| own.has_place()).cloned(),
            locations,
            transfers: self.transfers(&moment, node),
            callbacks: (self.callbacks.iter())
                .map(|own| Callback {
                    at: moment(own.hop.request()),
                    status: own.hop.transaction.status(),
                })
                .collect(),
            hang_up: self.hang_up().map(|(bye, by)| HangUp {
                by,
                node: node(bye.source()),
                at: moment(bye),
            }),
            suggested_suite: (self.ims.is_none() && self.is_from_ims()).then_some(Suite::Ims),
            ..CallSummary::default()
        };
        let on_circuit =
            self.vcc.circuit.iter().flat_map(|leg| leg.parts()).find_map(|own| own.answer);
        if let Some(reach) = &self.reach {
            self.add_routing(&mut summary, reach, &moment, node);
        } else if let Some(answer) = on_circuit {
            (summary.outcome, summary.decided) = (Outcome::Answered, Some(moment(answer)));
        }
        if let Some((asked, reject)) = self.bearers.last_refused() {
            summary.bearer_refusal = Some(BearerRefusal {
                request: asked.request.name.into(),
                reject: reject.name.into(),
                causes: super::bearer::causes(reject),
                node: node(reject.source()),
                at: moment(reject),
            });
            if summary.outcome == Outcome::Unknown {
                (summary.outcome, summary.decided) = (Outcome::Refused, Some(moment(reject)));
            }
        }
        if summary.outcome == Outcome::Unknown && is_overdue {
            summary.outcome = Outcome::Unanswered;
        }
        summary
    }

    fn add_routing(
        &self,
        summary: &mut CallSummary,
        reach: &Reach<'a>,
        moment: &dyn Fn(&Event) -> Moment,
        node: NodeOf<'_>,
    ) {
        let (routing, furthest) = (&self.routing, &reach.furthest);
        (summary.outcome, summary.decided) = (reach.outcome, reach.end.map(moment));
        let way = routing.way_to(furthest);
        let iams = (
            self.vcc.circuit.and_then(|leg| leg.iam).map(|iam| iam.event),
            self.setup.as_ref().and_then(|own| own.gateway_iam),
        );
        let requests = iams.0.into_iter().chain(way.iter().map(Hop::request)).chain(iams.1);
        summary.path =
            requests.flat_map(|own| [own.source(), own.destination()]).map(&mut *node).collect();
        summary.path.dedup();
        if routing.is_to_known_psap(self.scene, furthest) {
            summary.psap = summary.path.last().copied();
        } else {
            let last_seen = self.last_location_at(furthest);
            summary.last_seen_location =
                last_seen.map(|(own, way)| self.location(own, way, moment(own)));
        }
        let mut response = |event: &Event| {
            let sip = event.sip()?;
            Some(FinalResponse {
                status: sip.status?,
                reason: sip.reason().into(),
                node: node(event.source()),
            })
        };
        summary.refusal = reach.refusal.and_then(|refusal| response(refusal.first_given));
        let is_copy = |one: &Hop<'a>, other: &Hop<'a>| {
            let [one, other] = [one, other].map(|hop| hop.transaction.sip.branch);
            one.is_some() && one == other
        };
        let is_other_end = |hop: &&Hop<'a>| {
            !hop.is_question
                && !hop.is(furthest)
                && routing.downstream(hop).next().is_none()
                && !hop.has_receiver_of(furthest)
                && !way.iter().any(|own| own.has_receiver_of(hop) || is_copy(own, hop))
        };
        summary.also_tried = (routing.with(Purpose::Setup).filter(is_other_end))
            .map(|hop| OtherBranch {
                node: node(hop.request().destination()),
                status: hop.transaction.status(),
            })
            .collect();
    }

    /// What the receiver of a hop has fetched over HELD, or else what its INVITE conveyed.
    fn last_location_at(&self, hop: &Hop<'a>) -> Option<(&'a Event, LocationWay)> {
        let invite = hop.request();
        let is_fetched = |own: &&Event| {
            own.interface == Interface::Le
                && own.to() == invite.to()
                && own.answer().is_some_and(|own| own.position.is_some() || own.civic().is_some())
        };
        let conveyed = invite.conveyance().filter(|own| own.has_location() || own.cell.is_some());
        (self.scene.events().rfind(is_fetched).map(|own| (own, LocationWay::Held)))
            .or(conveyed.map(|_| (invite, LocationWay::Invite)))
    }

    fn transfers(&self, moment: &dyn Fn(&Event) -> Moment, node: NodeOf<'_>) -> Vec<CallTransfer> {
        let of_access = self.vcc.transfers.iter().map(|own| CallTransfer {
            procedure: own.procedure.name(),
            at: moment(own.start),
            completed: own.handover.has_moved,
            called_off: false,
            status: None,
            to: None,
        });
        let by_srvcc = self.srvcc.transfers.iter().map(|own| CallTransfer {
            procedure: Procedure::Srvcc.name(),
            at: moment(own.start),
            completed: own.session.has_moved,
            called_off: own.handover.is_refused() || own.session.is_cancelled,
            status: own
                .leg
                .as_ref()
                .and_then(|leg| leg.last.transaction.status())
                .filter(|own| *own >= 300),
            to: None,
        });
        let mut transfers: Vec<CallTransfer> = of_access.chain(by_srvcc).collect();
        for first in
            self.routing.with(Purpose::Referral).filter(|own| self.routing.upstream(own).is_none())
        {
            let is_its = |hop: &&Hop<'a>| !hop.is_question && self.routing.way_to(hop)[0].is(first);
            let last = self.routing.with(Purpose::Referral).rfind(is_its).unwrap_or(first);
            transfers.push(CallTransfer {
                procedure: CallTransfer::REFER,
                at: moment(first.request()),
                completed: first.transaction.success().is_some(),
                called_off: false,
                status: first.transaction.status(),
                to: Some(node(last.request().destination())),
            });
        }
        transfers.sort_by_key(|own| own.at.after);
        transfers
    }

    /// The first BYE of the call, or of the leg that a REFER has moved it to.
    fn hang_up(&self) -> Option<(&'a Event, Party)> {
        let routing = &self.routing;
        let referred =
            routing.with(Purpose::Referral).rfind(|hop| hop.transaction.success().is_some());
        let (bye, sip) = (self.release.byes.iter().filter_map(|bye| Some((*bye, bye.sip()?))))
            .find(|(_, sip)| referred.is_none_or(|hop| hop.leg() == sip.call_id))?;
        let first = routing.of_leg(sip.call_id).next()?;
        let is_in_middle = |hop: &Hop<'a>| {
            !hop.is_question
                && routing.just_before(hop).is_some_and(|own| own.has_receiver(bye.source()))
        };
        let party = match sip.from_tag == first.transaction.sip.from_tag {
            _ if self
                .srvcc
                .transfers
                .iter()
                .any(|own| own.session.psap_release.is_some_and(|it| it.is(bye))) =>
            {
                Party::Network
            }
            _ if sip.vias <= 1
                && self.vcc.transfers.is_empty()
                && self.srvcc.transfers.is_empty()
                && routing.hops.iter().any(is_in_middle) =>
            {
                Party::Network
            }
            true => Party::Caller,
            false => Party::Psap,
        };
        Some((bye, party))
    }

    fn location(&self, event: &Event, way: LocationWay, at: Moment) -> GivenLocation {
        let conveyance = event.conveyance();
        let (point, civic) = match &event.fact {
            Fact::Push(push) => (push.content.position, push.content.civic()),
            Fact::Answer(answer) => (answer.position, answer.civic()),
            _ => conveyance.map_or((None, None), |own| {
                (own.value.points.first().copied(), own.value.civic.as_ref())
            }),
        };
        GivenLocation {
            way,
            at,
            chain: self.chain_to(event),
            position: point.map(Into::into),
            civic: civic.map(ToString::to_string),
            area: conveyance.and_then(|own| own.cell).map(|cell| cell.to_string()),
            uri: conveyance.and_then(|own| own.references.first()).map(ToString::to_string),
        }
    }
}
