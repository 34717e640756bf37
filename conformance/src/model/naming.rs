//! Whom each message about the caller names, and by which key.

use std::fmt::Display;

use super::routing::{Hop, Purpose};
use super::{CallModel, Scene};
use crate::event::{Event, Fact, Lookalike, Names, Number, PushKind, Signal};
use crate::vocabulary::Interface;

/// A number that a node makes up for a caller without one: an emergency number, and these many digits.
const NON_DIALABLE_DIGITS: usize = 7;

/// A message that names someone or something other than the call's earlier ones.
pub struct Misnaming<'a> {
    pub kind: MisnamingKind,
    pub message: &'a Event,
    /// The message that has it right.
    pub reference: &'a Event,
    pub expected: String,
    pub found: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MisnamingKind {
    /// It gives a location, and its surest identity is another's.
    Subscriber,
    /// Any other identity.
    Identity,
    KeyInMlp,
    KeyInInvite,
}

#[derive(Default)]
pub struct Naming<'a> {
    pub misnamings: Vec<Misnaming<'a>>,
    /// Each redirect that gives a key which another call has.
    pub shared_keys: Vec<(&'a Event, &'a Lookalike)>,
}

/// What a call is known to go by.
struct Known<'a, 's> {
    scene: &'s Scene<'a>,
    named: Vec<(&'a Event, &'a Names)>,
    /// The caller's number, as the core network or SIP before the LRF has it.
    number: Option<(Number, &'a Event)>,
    /// The numbers in SIP and ISUP, and the keys that were handed out.
    in_use: Vec<Number>,
    /// The LRF's first answer with a key.
    redirect: Option<(&'a Event, &'a Names)>,
}

impl<'a> Naming<'a> {
    pub fn of(call: &CallModel<'a>) -> Self {
        let known = Known::of(call);
        let mut naming = Self::default();
        for &(message, names) in &known.named {
            if message.sip().is_some() {
                naming.shared_keys.extend(message.lookalike().map(|other| (message, other)));
            } else {
                naming.misnamings.extend(
                    known
                        .other_identity(message, names)
                        .or_else(|| known.other_key(message, names)),
                );
            }
        }
        naming.misnamings.extend(known.other_key_in_invite(call));
        naming
    }
}

/// The numbers by which an INVITE names its caller.
fn numbers(hop: &Hop<'_>) -> impl Iterator<Item = Number> + Clone {
    hop.invite.asserted.iter().copied().chain(hop.invite.from_number)
}

fn is_among(number: Number, mut all: impl Iterator<Item = Number>) -> bool {
    all.any(|own| own.matches(number))
}

impl<'a, 's> Known<'a, 's> {
    fn of(call: &'s CallModel<'a>) -> Self {
        let scene = call.scene;
        let named: Vec<_> =
            scene.events().filter_map(|own| Some((own, own.names.as_deref()?))).collect();
        let in_isup = scene.events().filter_map(|own| match own.signal()? {
            Signal::InitialAddress { carried, .. } => Some(carried.iter().copied()),
            _ => None,
        });
        let handed_out = named
            .iter()
            .filter(|(own, _)| own.interface != Interface::Le)
            .flat_map(|(_, own)| &own.keys);
        let mut in_use: Vec<Number> = Vec::new();
        for number in call
            .routing
            .hops
            .iter()
            .flat_map(numbers)
            .chain(in_isup.flatten())
            .chain(handed_out.copied())
        {
            if !scene.budget.bound(in_use.iter()).any(|own| *own == number) {
                in_use.push(number);
            }
        }
        // Beyond the LRF, an ESQK may stand where the number did.
        let is_before_lrf = |hop: &&Hop<'a>| {
            hop.is_question
                || (hop.transaction.sip.vias <= 2 && !call.routing.reaches_psap(scene, hop))
        };
        let dialling = call.routing.with(Purpose::Setup).filter(is_before_lrf);
        let in_sip = dialling.clone().find_map(|hop| Some((numbers(hop).next()?, hop.request())));
        let in_core = named.iter().filter(|(own, _)| own.interface != Interface::Le);
        let mut in_core = in_core.filter_map(|(own, names)| Some((names.subscriber.msisdn?, *own)));
        // The core network may know the caller by another number than SIP, as long as it keeps to that.
        let is_confirmed =
            in_core.clone().any(|(own, _)| is_among(own, dialling.clone().flat_map(numbers)));
        let of_core = in_core
            .find(|(own, _)| !is_among(*own, in_use.iter().copied()) && !is_made_up(scene, *own));
        let number = if is_confirmed { in_sip } else { of_core.or(in_sip) };
        let redirect = named.iter().copied().find(|(own, _)| own.sip().is_some());
        Self { scene, named, number, in_use, redirect }
    }

    fn belongs_to_call(&self, number: Number) -> bool {
        is_among(number, self.in_use.iter().copied().chain(self.number.map(|(own, _)| own)))
            || self.scene.network.is_vdn(number)
    }

    /// The first message that has the caller's own value of an identity.
    fn first_with(&self, has_it: impl Fn(&Names) -> bool) -> &'a Event {
        let mut named = self.scene.budget.bound(self.named.iter());
        named.find(|(_, names)| has_it(names)).map_or(&self.scene.all_events[0], |(own, _)| own)
    }

    fn other_identity(&self, message: &'a Event, names: &Names) -> Option<Misnaming<'a>> {
        fn compared<T: PartialEq + Display>(
            name: &str,
            own: Option<T>,
            named: Option<T>,
        ) -> Option<Option<[String; 2]>> {
            own.zip(named).map(|(own, named)| {
                (own != named).then(|| [own, named].map(|it| format!("{name} {it}")))
            })
        }
        let (caller, named) = (self.scene.caller, names.subscriber);
        // An answer may repeat what its request has, and a PSAP may put the key in the number's place.
        let asked = self.scene.request_of(message).and_then(|own| own.names.as_deref());
        let echoed = || {
            asked
                .into_iter()
                .flat_map(|own| own.subscriber.msisdn.into_iter().chain(own.keys.iter().copied()))
        };
        let is_right = |number: Number| {
            self.belongs_to_call(number)
                || is_made_up(self.scene, number)
                || is_among(number, echoed().chain(names.keys.iter().copied()))
        };
        let is_query = matches!(message.fact, Fact::Query(_));
        let number = self.number.filter(|_| !is_query).map(|(own, _)| own);
        let msisdn = named.msisdn.map(|own| number.filter(|_| is_right(own)).unwrap_or(own));
        // The surest identity comes first.
        let comparisons = [
            compared("IMSI", caller.imsi, named.imsi),
            compared("MSISDN", number, msisdn),
            compared("IMEI", caller.imei, named.imei),
        ];
        let surest = comparisons.iter().position(Option::is_some)?;
        let (index, [expected, found]) =
            comparisons.into_iter().enumerate().find_map(|(index, own)| Some((index, own??)))?;
        let reference = match index {
            0 => self.first_with(|own| own.subscriber.imsi == caller.imsi),
            1 => self.number?.1,
            _ => self.first_with(|own| own.subscriber.imei == caller.imei),
        };
        let is_anothers = index == surest
            && !(index == 1 && self.may_be_core_number(names))
            && message.place() != (None, None);
        let kind = if is_anothers { MisnamingKind::Subscriber } else { MisnamingKind::Identity };
        Some(Misnaming { kind, message, reference, expected, found })
    }

    /// Whether a message with the call's key may have the number that the uncaptured core knows the caller by.
    fn may_be_core_number(&self, names: &Names) -> bool {
        let mut numbers =
            self.scene.budget.bound(self.named.iter()).filter_map(|(_, own)| own.subscriber.msisdn);
        names.keys.iter().any(|key| self.belongs_to_call(*key))
            && !numbers.any(|own| self.number.is_some_and(|(number, _)| number.matches(own)))
    }

    fn other_key(&self, message: &'a Event, names: &Names) -> Option<Misnaming<'a>> {
        let (redirect, given) = self.redirect.filter(|(own, _)| own.precedes(message))?;
        // An ESQK is given up at the release, perhaps before it is reported.
        let is_release =
            matches!(&message.fact, Fact::Push(push) if push.kind == PushKind::Release);
        let asked = self.scene.request_of(message).and_then(|own| own.names.as_deref());
        let is_other = |key: &&Number| {
            !self.belongs_to_call(**key) && asked.is_none_or(|own| !own.keys.contains(key))
        };
        let other = names
            .keys
            .iter()
            .find(is_other)
            .filter(|_| message.interface == Interface::Le && !is_release)?;
        Some(key_misnaming(MisnamingKind::KeyInMlp, message, *other, (redirect, given)))
    }

    fn other_key_in_invite(&self, call: &CallModel<'a>) -> Option<Misnaming<'a>> {
        let (redirect, given) = self.redirect?;
        let hop = call.psap_hops().next().filter(|hop| redirect.precedes(hop.request()))?;
        let others = call.routing.hops.iter().filter(|own| own.request().precedes(redirect));
        let before = others.flat_map(numbers);
        let keys =
            self.named.iter().filter(|(own, _)| own.sip().is_some()).flat_map(|(_, own)| &own.keys);
        let is_known =
            |number: &Number| is_among(*number, before.clone().chain(keys.clone().copied()));
        let other =
            hop.invite.asserted.first().filter(|_| !hop.invite.asserted.iter().any(is_known))?;
        // Unless something shows the caller's own number, `other` may be that.
        before.clone().next().or(self.scene.caller.msisdn.filter(|own| !own.matches(*other)))?;
        Some(key_misnaming(MisnamingKind::KeyInInvite, hop.request(), *other, (redirect, given)))
    }
}

fn key_misnaming<'a>(
    kind: MisnamingKind,
    message: &'a Event,
    key: Number,
    (reference, given): (&'a Event, &Names),
) -> Misnaming<'a> {
    let expected = Vec::from_iter(given.keys.iter().map(|own| format!("ESQK {own}"))).join(" or ");
    Misnaming { kind, message, reference, expected, found: key.to_string() }
}

/// Whether it is a non-dialable callback number (TS 23.271, clause 6.4.3).
fn is_made_up(scene: &Scene<'_>, number: Number) -> bool {
    let digits = number.to_string();
    let prefix =
        digits.len().checked_sub(NON_DIALABLE_DIGITS).and_then(|end| Number::parse(&digits[..end]));
    prefix.is_some_and(|prefix| scene.settings.is_emergency_number(prefix))
}
