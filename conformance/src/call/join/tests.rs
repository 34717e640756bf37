//! Each join alone, and their precedence.

use std::sync::Arc;
use std::time::Duration;

use super::JOINS;
use crate::call::Correlator;
use crate::event::*;
use crate::message::{Endpoint, Frame};
use crate::vocabulary::{Interface, JoinReason};

const GMLC: u8 = 1;
const SERVING: u8 = 2;
const PSAP: u8 = 3;
const UE: u8 = 4;
const PROXY: u8 = 5;

#[derive(Default)]
struct Trace {
    correlator: Correlator,
    frames: u64,
    millis: u64,
}

/// A message from the serving node to the GMLC, unless it says otherwise.
struct Sample {
    ends: (u8, u8),
    interface: Interface,
    fact: Fact,
    clues: Clues,
}

fn related(change: impl FnOnce(&mut Clues)) -> Sample {
    let mut clues = Clues::default();
    change(&mut clues);
    Sample { ends: (SERVING, GMLC), interface: Interface::Lg, fact: Fact::Other, clues }
}

fn emergency(change: impl FnOnce(&mut Clues)) -> Sample {
    let mut draft = related(change);
    draft.clues.standing = Standing::Emergency;
    draft
}

fn query(subscriber: u8) -> Sample {
    let fact = Fact::Query(LocationQuery { asked: None, is_held: false });
    let mut draft = emergency(|clues| clues.caller.imsi = imsi(subscriber));
    draft.clues.exchange = Some(Pairing::Asks(exchange(subscriber)));
    Sample { ends: (PSAP, GMLC), interface: Interface::Le, fact, ..draft }
}

fn slg_request(subscriber: Option<u8>, accuracy: u8) -> Sample {
    let mut draft = emergency(|clues| clues.caller.imsi = subscriber.and_then(imsi));
    draft.clues.exchange = Some(Pairing::Asks(exchange(100 + accuracy)));
    let (client, target) = (Client::Emergency, draft.clues.caller);
    let locate = Locate { client, accuracy: Some(accuracy), target, ..Locate::default() };
    Sample {
        ends: (GMLC, SERVING),
        interface: Interface::Slg,
        fact: Fact::Locate(Box::new(locate)),
        ..draft
    }
}

fn answer(id: u8) -> Sample {
    let draft = related(|clues| clues.exchange = Some(Pairing::Answers(exchange(id))));
    Sample { fact: Fact::Answer(Box::default()), ..draft }
}

fn circuit(signal: Signal, ends: (u8, u8), draft: Sample) -> Sample {
    Sample {
        ends,
        fact: Fact::Circuit(Box::new(Circuit { leg: Token::of(ends), signal })),
        ..draft
    }
}

/// An INVITE that begins a leg, from a caller with no identity.
fn invite(call_id: &str, ends: (u8, u8), change: impl FnOnce(&mut Invite)) -> Sample {
    let mut invite = Invite { emergency: true, origin: Token::of(ends.0), ..Invite::default() };
    change(&mut invite);
    let standing = if invite.emergency { Standing::Opens } else { Standing::Ordinary };
    let mut sample = sip(call_id, ends, Method::Invite, SipDetail::Invite(Box::new(invite)));
    sample.clues.standing = standing;
    sample
}

fn sip(call_id: &str, ends: (u8, u8), method: Method, detail: SipDetail) -> Sample {
    let call_id = Token::of(call_id);
    let sip = Sip {
        ims: None,
        call_id,
        cseq: 1,
        method,
        status: None,
        branch: Some(call_id),
        vias: 1,
        from_tag: call_id,
        in_dialog: false,
        has_geolocation: false,
        media: None,
        location: None,
        detail: Some(Box::new(detail)),
    };
    let clues = related(|clues| clues.dialogs.push(call_id)).clues;
    Sample { ends, interface: Interface::Sip, fact: Fact::Sip(Box::new(sip)), clues }
}

fn with(mut sample: Sample, change: impl FnOnce(&mut Clues)) -> Sample {
    change(&mut sample.clues);
    sample
}

fn exchange(id: u8) -> ExchangeId {
    ExchangeId::global(Token::of(id))
}

fn imsi(subscriber: u8) -> Option<sostrace_codec::identity::Imsi> {
    format!("00101000000000{subscriber}").parse().ok()
}

fn number(subscriber: u8) -> Option<Number> {
    Number::parse(&format!("99920000000{subscriber}"))
}

impl Trace {
    fn then(mut self, Sample { ends, interface, fact, clues }: Sample) -> Self {
        let node = |host| Endpoint::from(std::net::SocketAddr::from(([192, 0, 2, host], 1)));
        (self.frames, self.millis) = (self.frames + 1, self.millis + 10);
        let event = Event {
            sequence: 2 * self.frames,
            frame: Frame::new(0, self.frames),
            time: Duration::from_millis(self.millis),
            clock: 0,
            correction: 0,
            ends: Arc::new(Ends { source: node(ends.0), destination: node(ends.1) }),
            interface,
            name: "message",
            fact,
            cut: None,
            digest: Token::of(self.frames),
            joined: JoinReason::default(),
            names: None,
            extras: matches!(interface, Interface::Nl1 | Interface::Nl2)
                .then(|| Box::new(Extras { service: Some(Box::default()), ..Extras::default() })),
        };
        self.correlator.admit(event, clues);
        self
    }

    fn wait(self, seconds: u64) -> Self {
        Self { millis: self.millis + 1000 * seconds, ..self }
    }

    /// For each call, the frame and the reason of each message.
    fn calls(&self) -> Vec<Vec<(u64, JoinReason)>> {
        let store = &self.correlator.store;
        let joins = |id| {
            let mut joins =
                Vec::from_iter(store[id].events.iter().map(|own| (own.frame.number, own.joined)));
            joins.sort_by_key(|(frame, _)| *frame);
            joins
        };
        store.calls().into_iter().map(joins).collect()
    }

    /// Why the last message joined the first call; None if it did not.
    fn last_join(&self) -> Option<JoinReason> {
        self.calls()[0].iter().find(|(frame, _)| *frame == self.frames).map(|(_, reason)| *reason)
    }
}

fn trace(drafts: impl IntoIterator<Item = Sample>) -> Trace {
    drafts.into_iter().fold(Trace::default(), Trace::then)
}

/// The smallest trace whose last message joins for this reason.
fn example(reason: JoinReason) -> Trace {
    let twice = |change: fn(&mut Clues)| trace([emergency(change), related(change)]);
    let routed = || emergency(|clues| clues.routing_numbers.extend(number(9)));
    let dialled = || invite("first", (UE, PROXY), |_| {});
    match reason {
        JoinReason::Name => twice(|clues| clues.name = Some(Token::of("alice"))),
        JoinReason::Bridge => trace([dialled(), invite("second", (PROXY, PSAP), |_| {})]),
        JoinReason::Referral => {
            let target = Target::parse("sip:south@example.net");
            let refer_to = SipDetail::Refer(Box::new(target.clone().unwrap()));
            let new_leg =
                invite("second", (UE, PROXY), |own| (own.emergency, own.to) = (false, target));
            trace([dialled(), sip("first", (PROXY, UE), Method::Refer, refer_to), new_leg])
        }
        JoinReason::Callback => {
            let back = invite("back", (PSAP, PROXY), |own| {
                (own.emergency, own.is_callback) = (false, true)
            });
            trace([
                with(dialled(), |clues| clues.caller.msisdn = number(1)),
                with(back, |clues| clues.called.extend(number(1))),
            ])
        }
        JoinReason::Payload => {
            let circle =
                sostrace_codec::gad::Position::from_octets(&[0x10, 1, 2, 3, 4, 5, 6, 40]).unwrap();
            let answer = Answer { position: Some(Point::from(&circle)), ..Answer::default() };
            let located = |interface, sample| Sample {
                interface,
                fact: Fact::Answer(Box::new(answer.clone())),
                ..sample
            };
            let named = emergency(|clues| clues.caller.imsi = imsi(1));
            trace([located(Interface::Nl1, named), located(Interface::Nl2, related(|_| {}))])
        }
        JoinReason::Mapping => {
            let (ends, fact) = ((PROXY, GMLC), Fact::MappingQuery(Box::default()));
            trace([
                dialled(),
                Sample { ends, fact, ..related(|own| own.standing = Standing::InCall) },
            ])
        }
        JoinReason::Answer => trace([query(1), answer(1)]),
        JoinReason::Dialogue => twice(|clues| clues.dialogs.push(Token::of("a Call-ID"))),
        JoinReason::Imsi => twice(|clues| clues.caller.imsi = imsi(1)),
        JoinReason::Imei => twice(|clues| clues.caller.imei = "00440000000001".parse().ok()),
        JoinReason::TemporaryIdentity => twice(|clues| {
            (clues.temporary, clues.dialog_use) = (Some(Token::of("an S-TMSI")), DialogUse::First);
        }),
        JoinReason::Number => twice(|clues| clues.caller.msisdn = number(1)),
        JoinReason::UeAddress => twice(|clues| clues.ue_addresses.push([10, 0, 0, 1].into())),
        JoinReason::RoutingKey => twice(|clues| clues.routing_numbers.extend(number(9))),
        JoinReason::CalledNumber => {
            trace([routed(), related(|clues| clues.called.extend(number(9)))])
        }
        JoinReason::Reference => {
            let refers = |clues: &mut Clues| clues.references.push(Token::of("a location URI"));
            trace([emergency(refers), Sample { fact: query(1).fact, ..related(refers) }])
        }
        JoinReason::Position => {
            let circle =
                sostrace_codec::gad::Position::from_octets(&[0x10, 1, 2, 3, 4, 5, 6, 40]).unwrap();
            let position = Some(Point::from(&circle));
            let push = |subscriber| {
                let content = Answer { position, ..Answer::default() };
                let fact = Fact::Push(Box::new(Push {
                    kind: PushKind::Update,
                    request_id: None,
                    content,
                }));
                let clues = related(|clues| clues.caller.imsi = imsi(subscriber)).clues;
                Sample { ends: (GMLC, PSAP), interface: Interface::Le, fact, clues }
            };
            let (event, client, serving) =
                (ReportEvent::ActiveReporting, Client::Emergency, Serving::default());
            let report =
                Report { event, client, position, has_estimate: true, area: None, serving };
            let report = Sample {
                fact: Fact::Report(Box::new(report)),
                ..related(|clues| clues.caller.imsi = imsi(1))
            };
            trace([query(1), push(1), report, push(2)])
        }
        JoinReason::Transfer => {
            let named = |sample, imei: &str| {
                with(sample, |own| {
                    (own.caller.msisdn, own.caller.imei) = (number(1), imei.parse().ok())
                })
            };
            let from_msc = invite("b", (SERVING, 8), |own| {
                (own.emergency, own.is_from_msc) = (false, true);
                own.request_uri = Target::parse("tel:+99930000911");
            });
            let dialled = invite("a", (UE, PROXY), |_| {});
            trace([named(dialled, "00440000000001"), named(from_msc, "00440000000002")])
        }
        JoinReason::Cause => trace([query(1), slg_request(None, 10)]),
        JoinReason::SecondRequest => {
            trace([query(1), slg_request(Some(1), 10), slg_request(Some(2), 50)])
        }
        JoinReason::Receiver => trace([query(1), answer(7)]),
        JoinReason::EmergencySetup => {
            let with_number = || related(|clues| clues.caller.msisdn = number(1));
            let mut invite = with_number();
            invite.clues.standing = Standing::Opens;
            let setup = circuit(
                Signal::EmergencySetup,
                (9, SERVING),
                emergency(|own| own.caller.imsi = imsi(1)),
            );
            let iam = Signal::InitialAddress { called: None, carried: Vec::new() };
            trace([setup, circuit(iam, (SERVING, 8), with_number()), invite])
        }
        JoinReason::First | JoinReason::Focus | JoinReason::MediaAddress => unreachable!(),
    }
}

#[test]
fn every_join_finds_its_call_and_is_kept_as_the_reason() {
    for reason in JOINS.iter().map(|rule| rule.reason) {
        let calls = example(reason).calls();
        assert_eq!(calls.len(), 1, "{reason:?}");
        assert_eq!(calls[0][0], (1, JoinReason::First));
        assert!(calls[0].iter().any(|(_, own)| *own == reason), "{reason:?}: {calls:?}");
    }
}

#[test]
fn an_answer_follows_its_request_whomever_it_names() {
    let mut stranger = answer(1);
    stranger.clues.caller.imsi = imsi(2);
    assert_eq!(trace([query(1), query(2), stranger]).last_join(), Some(JoinReason::Answer));
}

#[test]
fn of_several_keys_the_first_in_the_table_is_the_reason() {
    let both = |clues: &mut Clues| (clues.caller.imsi, clues.caller.msisdn) = (imsi(1), number(1));
    assert_eq!(trace([emergency(both), related(both)]).last_join(), Some(JoinReason::Imsi));
}

#[test]
fn two_imsis_are_two_calls_whatever_they_share() {
    let caller = |subscriber| {
        emergency(|clues| {
            (clues.caller.imsi, clues.caller.msisdn) = (imsi(subscriber), number(1));
            clues.dialogs.push(Token::of("one connection"));
        })
    };
    assert_eq!(trace([caller(1), caller(2)]).calls().len(), 2);
}

#[test]
fn an_identity_that_is_learned_later_merges_what_was_apart() {
    let calls = trace([
        emergency(|clues| clues.caller.msisdn = number(1)),
        related(|clues| clues.caller.imsi = imsi(1)),
        related(|clues| (clues.caller.imsi, clues.caller.msisdn) = (imsi(1), number(1))),
    ]);
    assert_eq!(
        calls.calls(),
        [[(1, JoinReason::First), (2, JoinReason::Number), (3, JoinReason::Imsi)]]
    );
}

#[test]
fn a_shared_number_makes_one_call_only_of_the_legs_of_one_path() {
    let shared =
        |call_id, ends| with(invite(call_id, ends, |_| {}), |own| own.caller.msisdn = number(1));
    let calls =
        |second| trace([shared("first", (UE, PROXY)), shared("second", second)]).calls().len();
    let (same_phone, other_phone, next_leg) = ((UE, PROXY), (9, PROXY), (PROXY, PSAP));
    assert_eq!([same_phone, other_phone, next_leg].map(calls), [2, 2, 1]);
}

#[test]
fn the_legs_of_an_agent_with_two_waiting_calls_join_them_in_turn() {
    let shared =
        |call_id, ends| with(invite(call_id, ends, |_| {}), |own| own.caller.msisdn = number(1));
    let legs =
        [("a", (UE, PROXY)), ("b", (9, PROXY)), ("a2", (PROXY, PSAP)), ("b2", (PROXY, PSAP))];
    let calls = trace(legs.map(|(call_id, ends)| shared(call_id, ends))).calls();
    let (first, bridge) = (JoinReason::First, JoinReason::Bridge);
    assert_eq!(calls, [[(1, first), (3, bridge)], [(2, first), (4, bridge)]]);
}

#[test]
fn an_agents_leg_with_a_number_does_not_join_a_stranger_who_waits_there() {
    let numbered = |sample| with(sample, |own| own.caller.msisdn = number(1));
    let (stranger, leg) = (invite("a", (UE, PROXY), |_| {}), invite("b", (PROXY, PSAP), |_| {}));
    let calls = trace([stranger, numbered(emergency(|_| {})), numbered(leg)]).calls();
    assert_eq!(calls[1], [(2, JoinReason::First), (3, JoinReason::Number)]);
}

#[test]
fn an_agents_own_name_does_not_tie_its_legs_together() {
    let leg = |call_id| {
        with(invite(call_id, (PROXY, PSAP), |_| {}), |own| own.name = Some(Token::of("sbc")))
    };
    let dial = |call_id, phone| invite(call_id, (phone, PROXY), |_| {});
    let calls = trace([dial("a", UE), leg("a2"), dial("b", 9), leg("b2")]).calls();
    let (first, bridge) = (JoinReason::First, JoinReason::Bridge);
    assert_eq!(calls, [[(1, first), (2, bridge)], [(3, first), (4, bridge)]]);
}

#[test]
fn an_ambiguous_guess_joins_nothing() {
    assert_eq!(trace([query(1), query(2), slg_request(None, 10)]).calls().len(), 3);
    assert_eq!(trace([query(1), query(2), answer(7)]).calls().concat().len(), 2);
}

#[test]
fn a_guess_by_time_ends_with_its_time() {
    assert_eq!(trace([query(1)]).wait(2).then(slg_request(None, 10)).last_join(), None);
    let first = trace([query(1), slg_request(Some(1), 10)]);
    assert_eq!(first.wait(1).then(slg_request(Some(2), 50)).last_join(), None);
}

#[test]
fn an_answer_that_comes_just_before_its_request_is_paired_and_kept_once() {
    let calls = trace([query(1), answer(110), slg_request(Some(1), 10)]).calls();
    assert_eq!(calls, [[(1, JoinReason::First), (2, JoinReason::Answer), (3, JoinReason::Imsi)]]);
}

#[test]
fn the_copy_of_an_answer_is_not_one_without_a_request() {
    let answered = trace([query(1), slg_request(Some(1), 10), answer(110), answer(110)]);
    assert_eq!(answered.last_join(), None);
}
