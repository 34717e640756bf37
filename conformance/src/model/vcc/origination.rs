//! How a call comes to be anchored: from the IMS, or from the CS domain.

use super::Vcc;
use super::anchor::Anchor;
use super::circuit::{CircuitLeg, Misrouting};
use crate::event::{Event, Method, Number, Signal};
use crate::model::Scene;
use crate::model::routing::{Hop, Purpose, Routing};
use crate::model::transaction::Transactions;

/// The fewest digits of an IMRN that can tell calls apart.
const UNIQUE_DIGITS: u8 = 4;

pub struct ImsOrigination<'a> {
    pub register: Option<&'a Event>,
    pub invite: Option<&'a Event>,
    /// None where the CCCF's outgoing leg is not captured.
    pub anchor: Option<Anchor<'a>>,
    pub is_outgoing_ordinary: bool,
    pub option_tag: &'a str,
    pub lrf_questions: Vec<&'a Event>,
}

impl<'a> ImsOrigination<'a> {
    pub fn of(
        scene: &Scene<'a>,
        sip: &Transactions<'a>,
        routing: &Routing<'a>,
        vcc: &Vcc<'a>,
    ) -> Option<Self> {
        vcc.first_leg.call_id.filter(|_| vcc.from_circuit.is_none())?;
        let first = routing.with(Purpose::Setup).next()?;
        let mut registers = sip.with(Method::Register).map(|own| own.request);
        let questions = routing.questions().filter(|_| vcc.anchor.is_some());
        let is_ordinary = |Anchor { outgoing, .. }: Anchor<'a>| {
            let dialled = outgoing.invite.request_uri.as_ref().and_then(|target| target.number);
            !outgoing.invite.emergency
                || dialled.is_some_and(|own| !scene.settings.is_emergency_number(own))
        };
        Some(Self {
            register: registers.find(|register| register.precedes(first.request())),
            invite: Some(first.request()).filter(|_| first.is_origin()),
            anchor: vcc.anchor,
            is_outgoing_ordinary: vcc.anchor.is_some_and(is_ordinary),
            option_tag: &scene.settings.vcc.option_tag,
            lrf_questions: questions.map(Hop::request).collect(),
        })
    }
}

pub struct CircuitOrigination<'a> {
    /// None where only SIP is captured.
    pub leg: Option<CircuitLeg<'a>>,
    /// Whether it goes to a CCCF, and not straight to a PSAP.
    pub is_vcc: bool,
    pub misrouted_iam: Option<Misrouting<'a>>,
    /// The MGCF's INVITE, on each hop.
    pub invites: Vec<&'a Event>,
    pub misrouted_invite: Option<Misrouting<'a>>,
    pub anchor: Option<Anchor<'a>>,
    /// The IMRN that the CCCF was called by, if its outgoing leg does not show it.
    pub lost_imrn: Option<Number>,
    pub lrf_question: Option<&'a Event>,
}

impl<'a> CircuitOrigination<'a> {
    pub fn of(scene: &Scene<'a>, routing: &Routing<'a>, vcc: &Vcc<'a>) -> Option<Self> {
        let (leg, invite) = (vcc.circuit, vcc.gateway_invite);
        if leg.is_none() && invite.is_none() {
            return None;
        }
        let keys = leg.map_or(&[][..], |leg| leg.routing_keys());
        let is_key = |number: &Number| keys.iter().any(|key| key.matches(*number));
        let (iam, given) = (leg.and_then(|leg| leg.iam), leg.and_then(|leg| leg.given_number()));
        let goes_to_psap = iam.is_some_and(|iam| match iam.signal {
            Signal::InitialAddress { called, carried } => {
                called.is_some_and(|called| scene.settings.is_emergency_number(called))
                    || carried.iter().any(is_key)
            }
            _ => false,
        });
        let is_routed_by_key =
            vcc.anchor.is_some() || (leg.is_some_and(|leg| leg.report.is_some()) && !goes_to_psap);
        let by_iam = iam.zip(given).map(|(iam, given)| Misrouting {
            message: iam.event,
            called: iam.called(),
            given,
        });
        let given_to_mgcf = iam.map_or(given, |iam| iam.called().map(|called| (called, iam.event)));
        let by_invite = invite.zip(given_to_mgcf).map(|(hop, given)| Misrouting {
            message: hop.request(),
            called: hop.invite.called(),
            given,
        });
        Some(Self {
            leg,
            is_vcc: is_routed_by_key || invite.is_some(),
            misrouted_iam: by_iam
                .filter(|own| is_routed_by_key && !own.called.as_ref().is_some_and(is_key)),
            invites: invite
                .iter()
                .flat_map(|first| routing.of_leg(first.leg()))
                .map(Hop::request)
                .collect(),
            misrouted_invite: by_invite
                .filter(|own| !own.called.is_some_and(|called| called.matches(own.given.0))),
            anchor: vcc.anchor,
            lost_imrn: vcc.anchor.and_then(lost_imrn),
            lrf_question: vcc.anchor.and(routing.lrf_question()).map(Hop::request),
        })
    }
}

fn lost_imrn(Anchor { incoming, outgoing }: Anchor<'_>) -> Option<Number> {
    let (imrn, invite) = (incoming.invite.called()?, outgoing.invite);
    let addressed = invite.request_uri.iter().chain(&invite.to).filter_map(|target| target.number);
    let recovers = |number: Number| {
        number.matches(imrn) || (number.digits() >= UNIQUE_DIGITS && imrn.ends_with(number))
    };
    (!addressed.chain(invite.history.iter().copied()).any(recovers)).then_some(imrn)
}
