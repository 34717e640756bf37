//! LPP and NRPPa on their two hops, between LMF and AMF and in NGAP. LPP is judged on one of them.

use foldhash::{HashMap, HashSet};

use super::{Invocation, Requests, Session};
use crate::event::{BearerSignal, Event, Fact, Member, Operation, Parcel, Side, Token};
use crate::model::Scene;
use crate::model::lpp::LppView;
use crate::model::release::Release;
use crate::model::timeline::Timeline;
use crate::vocabulary::{Interface, Timer};

/// A message of the LMF on its way to the UE or the radio node.
pub struct Downlink<'a> {
    pub transfer: Invocation<'a>,
    pub parcel: &'a Parcel,
    pub in_ngap: Option<(&'a Event, &'a Parcel)>,
    /// The request of its session.
    pub session: Option<Invocation<'a>>,
    /// If the capture would show it in NGAP: an earlier message of the caller's connection.
    pub connection: Option<&'a Event>,
    /// Whether the AMF says that it has sent it on, and never takes that back.
    pub is_initiated: bool,
    pub hang_up: Option<&'a Event>,
}

/// A message of the UE or the radio node on its way to the LMF. At least one hop is there.
pub struct Uplink<'a> {
    pub is_lpp: bool,
    pub in_ngap: Option<(&'a Event, &'a Parcel)>,
    pub notification: Option<(Invocation<'a>, &'a Parcel)>,
    /// The request of the session whose id it has, if that stays open.
    pub open_session: Option<Invocation<'a>>,
    /// The message in NGAP that it answers, if its own id is one that was never given.
    pub misrouted: Option<&'a Event>,
    /// The LMF's transfer before it, if that has a correlation id.
    pub identified_transfer: Option<&'a Event>,
    /// Whether the call has messages between LMF and AMF.
    pub has_lmf: bool,
    pub hang_up: Option<&'a Event>,
}

#[derive(Default)]
pub struct Parcels<'a> {
    pub downlinks: Vec<Downlink<'a>>,
    pub uplinks: Vec<Uplink<'a>>,
    pub lpp: LppView<'a>,
    /// By the sequence number of a session's request.
    first_transfers: HashMap<u64, &'a Event>,
}

/// Those that pass one hop in one direction.
type HopParcels<'a> = Timeline<'a, &'a Parcel>;

impl<'a> Parcels<'a> {
    pub(super) fn first_transfer(&self, session: &Event) -> Option<&'a Event> {
        self.first_transfers.get(&session.sequence).copied()
    }

    pub(super) fn of(scene: &'a Scene<'a>, requests: &Requests<'a>, release: &Release<'a>) -> Self {
        let mut all = Self::default();
        if !scene.events().any(|event| event.parcel().is_some()) {
            return all;
        }
        let hop = |interface, sender| {
            scene.select(|event, _| {
                event.parcel().filter(|own| event.interface == interface && own.sender == sender)
            })
        };
        let judged = requests.sessions().map(|own| (own.call.request, (own, true)));
        // Where another client's early fix is all that makes this a call, that is judged.
        let is_call = requests.sessions().next().is_some()
            || scene.events().any(|own| own.sip().is_some() || own.report().is_some());
        let others = requests.others.iter().map(|own| (own.call.request, (own, !is_call)));
        let sorter = Sorter {
            scene,
            release,
            known_ids: requests
                .sessions()
                .chain(&requests.others)
                .filter_map(|own| own.call.asked.session)
                .collect(),
            sessions: scene.timeline(judged.chain(others)),
            transfers: hop(Interface::Nl1, Side::Server),
            to_radio: hop(Interface::N2, Side::Server),
            from_radio: hop(Interface::N2, Side::Target),
            notifications: hop(Interface::Nl1, Side::Target),
        };
        let (down, up) = sorter.pairs();
        let aliases = sorter.add_downlinks(&mut all, &down, &up);
        sorter.add_uplinks(&mut all, &up, &aliases);
        all.lpp.ends =
            requests.sessions().filter_map(|own| own.locate.session.zip(own.given_up())).collect();
        // A session whose request is not captured ends with the next handover too.
        let moves = scene.timeline(requests.moves.iter().map(|own| (*own, ())));
        let unasked = all.downlinks.iter().filter(|own| own.session.is_none());
        let unasked = unasked.map(|own| own.transfer.request);
        all.lpp
            .ends
            .extend(unasked.filter_map(|own| Some((own.lpp()?.session, moves.next_after(own)?))));
        all
    }
}

struct Sorter<'a, 's> {
    scene: &'a Scene<'a>,
    release: &'s Release<'a>,
    known_ids: HashSet<Token>,
    /// Each with whether it is judged.
    sessions: Timeline<'a, (&'s Session<'a>, bool)>,
    transfers: HopParcels<'a>,
    to_radio: HopParcels<'a>,
    from_radio: HopParcels<'a>,
    notifications: HopParcels<'a>,
}

/// The copy on the other hop, by the sequence number of either.
type Copies<'a> = HashMap<u64, (&'a Event, &'a Parcel)>;

impl<'a, 's> Sorter<'a, 's> {
    fn pairs(&self) -> (Copies<'a>, Copies<'a>) {
        let is_accepted =
            |(own, _): &(&'a Event, &'a Parcel)| !self.scene.exchange(own).is_refused();
        let accepted = self.scene.timeline(self.transfers.iter().filter(is_accepted));
        (self.pair(&accepted, &self.to_radio), self.pair(&self.from_radio, &self.notifications))
    }

    /// First by the octets. What is left and has the same id or transaction has been altered.
    fn pair(&self, given: &HopParcels<'a>, sent: &HopParcels<'a>) -> Copies<'a> {
        let mut copies = Copies::default();
        // The two links may have taps of their own, and a UE that is paged takes its time.
        let duration = |timer| self.scene.settings.duration(timer);
        for (is_exact, timer) in [(true, Timer::LocationAnswer), (false, Timer::PassOn)] {
            for (event, parcel) in given.iter() {
                let is_copy = |(other, own): &(&Event, &'a Parcel)| {
                    let is_known =
                        |id: Option<Token>| id.is_some_and(|id| self.known_ids.contains(&id));
                    let is_elsewhere =
                        own.id != parcel.id && is_known(own.id) && is_known(parcel.id);
                    let is_alike = (own.id.is_some() && own.id == parcel.id)
                        || own.transaction == parcel.transaction;
                    own.is_lpp == parcel.is_lpp
                        && !is_elsewhere
                        && !copies.contains_key(&other.sequence)
                        && if is_exact {
                            own.octets == parcel.octets
                        } else {
                            is_alike && event.precedes(other)
                        }
                };
                let since = event.time.saturating_sub(duration(Timer::Transport));
                let mut near = sent.during(since, event.time.saturating_add(duration(timer)));
                if !copies.contains_key(&event.sequence)
                    && let Some(copy) = near.find(is_copy)
                {
                    copies.extend([(event.sequence, copy), (copy.0.sequence, (event, parcel))]);
                }
            }
        }
        copies
    }

    /// The session with this id, or without an id the only one that is open.
    fn session_at(&self, event: &Event, id: Option<Token>) -> Option<(&'s Session<'a>, bool)> {
        let mut earlier = self.sessions.before(event).map(|(_, own)| own);
        if id.is_some() {
            return earlier.find(|(own, _)| own.call.asked.session == id);
        }
        let mut open = earlier
            .take_while(|(own, _)| {
                self.scene.is_within(Timer::UnseenLocating, own.call.request, event)
            })
            .filter(|(own, _)| own.is_open_at(self.scene, event));
        open.next().filter(|_| open.next().is_none())
    }

    /// Returns the session of each id that NAS has given the UE; None for another client's.
    fn add_downlinks(
        &self,
        all: &mut Parcels<'a>,
        down: &Copies<'a>,
        up: &Copies<'a>,
    ) -> HashMap<Option<Token>, Option<Token>> {
        let scene = self.scene;
        let on_n2 = scene.select(|event, _| (event.interface == Interface::N2).then_some(()));
        let is_ciphered = on_n2.iter().any(|(own, ())| matches!(own.fact, Fact::CipheredNas));
        let failures = scene.select(|event, _| {
            event.operation().filter(|own| *own == Operation::N1N2TransferFailure)
        });
        let mut aliases = HashMap::default();
        for (event, parcel) in self.transfers.iter() {
            let Some(transfer) = Invocation::of(scene, event) else { continue };
            let (found, in_ngap) =
                (self.session_at(event, parcel.id), down.get(&event.sequence).copied());
            let session = found.map(|(own, _)| own);
            let own_token = event.lpp().map(|own| own.session);
            let token = session.and_then(|own| own.locate.session).or(own_token);
            let token = token.filter(|_| found.is_none_or(|(_, is_judged)| is_judged));
            if let Some((copy, own)) = in_ngap.filter(|_| parcel.is_lpp) {
                all.lpp.sessions.insert(copy.sequence, token);
                aliases.insert(own.id, token);
            }
            if found.is_some_and(|(_, is_judged)| !is_judged) {
                all.lpp.sessions.insert(event.sequence, None);
                continue;
            }
            all.first_transfers
                .entry(session.map_or(u64::MAX, |own| own.call.request.sequence))
                .or_insert(event);
            let cause = transfer.answered().and_then(|(_, own)| own.cause.as_deref());
            let is_initiated = cause == Some("N1_N2_TRANSFER_INITIATED")
                && failures
                    .after(event)
                    .next()
                    .is_none_or(|(own, _)| !scene.is_within(Timer::Answer, event, own));
            let is_in_session = |(_, own): &(&Event, &'a Parcel)| {
                own.is_lpp && (own.id.is_none() || parcel.id.is_none() || own.id == parcel.id)
            };
            let reaction = self.notifications.after(event).find(is_in_session).map(|(own, _)| own);
            // A notification without its NGAP shows that the UE is on a link which is not captured.
            let is_elsewhere = reaction.is_some_and(|own| !up.contains_key(&own.sequence));
            let soon = on_n2
                .after(event)
                .take_while(|(own, ())| scene.is_within(Timer::PassOn, event, own));
            let is_left = soon.clone().any(|(own, ())| ends_connection(own));
            let connection = (on_n2.last_before(event))
                .filter(|own| !ends_connection(own) && !is_ciphered && !is_elsewhere && !is_left);
            let is_paged = transfer.answered().is_some_and(|(_, own)| {
                own.status == Some(202) || own.cause.as_deref() == Some("ATTEMPTING_TO_REACH_UE")
            });
            let is_undelivered = transfer.exchange().is_refused()
                || (reaction.is_none() && (is_paged || connection.is_some()));
            all.lpp
                .sessions
                .insert(event.sequence, token.filter(|_| in_ngap.is_none() && !is_undelivered));
            all.lpp
                .deliveries
                .extend(reaction.filter(|_| is_paged).map(|own| (event.sequence, own)));
            all.downlinks.push(Downlink {
                transfer,
                parcel,
                in_ngap,
                session: session.map(|own| own.call),
                connection,
                is_initiated,
                hang_up: self.release.hang_ups.since(scene, event),
            });
        }
        // What only NGAP shows of a session.
        for (event, parcel) in
            self.to_radio.iter().filter(|(own, _)| !down.contains_key(&own.sequence))
        {
            let known = self.session_at(event, parcel.id).filter(|_| parcel.id.is_some());
            let token = known.map(|(own, is_judged)| own.locate.session.filter(|_| is_judged));
            all.lpp.sessions.extend(
                aliases.get(&parcel.id).copied().or(token).map(|own| (event.sequence, own)),
            );
        }
        aliases
    }

    fn add_uplinks(
        &self,
        all: &mut Parcels<'a>,
        up: &Copies<'a>,
        aliases: &HashMap<Option<Token>, Option<Token>>,
    ) {
        let scene = self.scene;
        let has_lmf = !self.sessions.is_empty()
            || !self.transfers.is_empty()
            || !self.notifications.is_empty();
        let mut given: HashMap<Option<Token>, u64> = HashMap::default();
        for (event, parcel) in self.to_radio.iter() {
            given.entry(parcel.id).or_insert(event.sequence);
        }
        let in_ngap =
            self.from_radio.iter().map(|own| (Some(own), up.get(&own.0.sequence).copied()));
        let alone = self.notifications.iter().filter(|(own, _)| !up.contains_key(&own.sequence));
        for (in_ngap, notified) in in_ngap.chain(alone.map(|own| (None, Some(own)))) {
            let Some((event, parcel)) = in_ngap.or(notified) else { continue };
            let is_given = given.get(&parcel.id).is_some_and(|first| *first < event.sequence)
                || parcel.id.is_some_and(|id| self.known_ids.contains(&id));
            let is_answered = |(_, own): &(&Event, &'a Parcel)| {
                own.is_lpp == parcel.is_lpp
                    && own.transaction.is_some()
                    && own.transaction == parcel.transaction
            };
            let question = in_ngap
                .filter(|_| !is_given)
                .and_then(|_| self.to_radio.before(event).find(is_answered));
            let transfer = notified.and_then(|(own, _)| {
                self.transfers.before(own).find(|it| it.1.is_lpp == parcel.is_lpp)
            });
            let id = notified.and_then(|(_, own)| own.id);
            let token = match (question, aliases.get(&parcel.id).filter(|_| in_ngap.is_some())) {
                (Some((asked, _)), _) => asked.lpp().and_then(|lpp| all.lpp.session_of(asked, lpp)),
                (None, Some(token)) => *token,
                (None, None) => match self
                    .session_at(event, id.or(parcel.id))
                    .filter(|_| notified.is_some() || parcel.id.is_some())
                {
                    Some((own, is_judged)) => own.locate.session.filter(|_| is_judged),
                    None => transfer
                        .filter(|_| id.is_none() && in_ngap.is_none())
                        .map_or(event, |own| own.0)
                        .lpp()
                        .map(|own| own.session),
                },
            };
            let session =
                self.session_at(event, if parcel.is_lpp { token.or(id).or(parcel.id) } else { id });
            all.lpp.sessions.extend(notified.map(|(own, _)| (own.sequence, None)));
            all.lpp.sessions.insert(event.sequence, token);
            if session.is_some_and(|(_, is_judged)| !is_judged)
                || (parcel.is_lpp && token.is_none() && parcel.octets.is_some())
            {
                continue;
            }
            let stays_open = |own: &&Session<'a>| {
                let mut ends = own.call.reply.into_iter().chain(own.given_up());
                own.is_open_at(scene, event)
                    && ends.all(|end| !scene.is_within(Timer::Transport, event, end))
            };
            let is_routable = parcel.is_lpp && parcel.id.is_some() && question.is_none();
            all.uplinks.push(Uplink {
                is_lpp: parcel.is_lpp,
                in_ngap,
                notification: notified
                    .and_then(|(own, parcel)| Some((Invocation::of(scene, own)?, parcel))),
                open_session: session
                    .map(|own| own.0)
                    .filter(stays_open)
                    .filter(|_| is_routable)
                    .map(|own| own.call),
                misrouted: question.filter(|(_, own)| own.id.is_some()).map(|(own, _)| own),
                identified_transfer: transfer
                    .filter(|(_, own)| own.id.is_some())
                    .map(|(own, _)| own),
                has_lmf,
                hang_up: self.release.hang_ups.since(scene, event),
            });
        }
    }
}

impl Downlink<'_> {
    /// Whether it is LPP for a UE that the LMF was told has none.
    pub fn is_unsupported(&self) -> bool {
        self.parcel.is_lpp && self.session.is_some_and(|own| own.asked.has(Member::NoLpp))
    }
}

fn ends_connection(event: &Event) -> bool {
    let signal = event.bearer().map(|own| own.signal);
    matches!(signal, Some(BearerSignal::ContextRelease | BearerSignal::Detach))
        || event.name == "UE context"
}
