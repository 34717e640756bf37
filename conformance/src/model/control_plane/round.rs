//! Which LCS-AP request belongs to which SLg request, and which of two is for the early fix.

use crate::event::{Client, Event, Fact, Locate, Point, Token};
use crate::model::lpp::{LppTransaction, Positioning};
use crate::model::query::Queries;
use crate::model::relay::Relay;
use crate::model::{Exchange, Scene, relocation};
use crate::vocabulary::{Interface, Timer};

/// A request for high accuracy, and perhaps one for low accuracy beside it.
pub struct Round<'a> {
    pub high: Attempt<'a>,
    pub low: Option<Attempt<'a>>,
    /// Whether the MME locates the caller by itself, for a report.
    pub is_network_induced: bool,
}

/// One request for the caller's location, on SLg, on SLs or on both.
pub struct Attempt<'a> {
    pub slg: Option<Exchange<'a>>,
    pub sls: Option<Exchange<'a>>,
    /// The outermost request that was captured, and what it says.
    first: Exchange<'a>,
    pub locate: &'a Locate,
    session: Option<Token>,
    /// Whether it has to name the caller by IMEI, for want of a SIM.
    pub needs_imei: bool,
    pub is_network_induced: bool,
    /// Whether the MME answers with the node that the caller has moved to.
    pub is_handed_over: bool,
    /// Whether the round has no other request.
    pub is_alone: bool,
    /// Of the one for low accuracy: the SLg request for high accuracy.
    pub companion: Option<(&'a Event, &'a Locate)>,
    /// The LPP messages from which the E-SMLC awaits an early fix for it, and a final one.
    pub awaits_early: Vec<&'a Event>,
    pub awaits_final: Vec<&'a Event>,
    /// If its response holds the fix that is meant for the other request: that fix, and the other
    /// response if that is wrong too.
    pub swapped: Vec<&'a Event>,
    pub relay: Option<Relay<'a>>,
}

impl<'a> Round<'a> {
    pub fn attempts(&self) -> impl Iterator<Item = &Attempt<'a>> + Clone {
        [&self.high].into_iter().chain(&self.low)
    }

    pub fn start(&self) -> &'a Event {
        self.high.first.request
    }

    pub fn final_fix(&self) -> Option<(&'a Event, Point)> {
        self.high.slg?.fix()
    }

    /// Where the MME reports by itself, a round without an SLg request is taken to be for its report.
    pub(super) fn take_for_induced(&mut self) {
        self.is_network_induced = self.high.slg.is_none();
        for attempt in [&mut self.high].into_iter().chain(&mut self.low) {
            attempt.is_network_induced = self.is_network_induced && attempt.slg.is_none();
        }
    }

    fn add_positioning(&mut self, scene: &Scene<'a>, positioning: &Positioning<'a>) {
        let is_own = |own: &&LppTransaction<'a>| {
            self.attempts().any(|it| it.session == Some(own.lpp.session))
        };
        let during =
            |sls: Exchange<'a>| positioning.begun_during(sls).filter(is_own).collect::<Vec<_>>();
        let mut candidates = self.attempts().filter_map(|attempt| attempt.sls).map(during);
        let transactions = candidates.find(|found| !found.is_empty()).unwrap_or_default();
        drop(candidates);
        // The E-SMLC waits for the one with an early fix and those after it, or else for the last.
        let main = transactions.iter().position(|own| own.early_time.is_some());
        let awaited = &transactions[main.unwrap_or(transactions.len().saturating_sub(1))..];
        self.high.awaits_final = awaited.iter().map(|own| own.awaited_after()).collect();
        if let Some(low) = &mut self.low {
            match main {
                Some(_) => low.awaits_early.push(awaited[0].received),
                None => low.awaits_final.clone_from(&self.high.awaits_final),
            }
        }
        if let Some(main) = main {
            self.find_swap(scene, transactions[main]);
        }
    }

    fn find_swap(&mut self, scene: &Scene<'a>, transaction: &LppTransaction<'a>) {
        let (Some((early_fix, Some(early))), Some((final_fix, Some(last)))) = transaction.fixes()
        else {
            return;
        };
        let holding = |sls: Option<Exchange<'a>>, position: Point| {
            let (response, sent) = sls?.fix().filter(|_| !scene.is_same_position(early, last))?;
            scene.is_same_position(sent, position).then_some(response)
        };
        // A request for low accuracy that comes after the final fix gets that.
        let low =
            self.low.as_ref().and_then(|low| low.sls).filter(|low| low.request.precedes(final_fix));
        match (holding(self.high.sls, early), holding(low, last), &mut self.low) {
            (Some(_), other, _) => {
                self.high.swapped = [early_fix].into_iter().chain(other).collect()
            }
            (None, Some(_), Some(low)) => low.swapped = vec![final_fix],
            _ => {}
        }
    }
}

pub fn find<'a>(
    scene: &'a Scene<'a>,
    queries: &Queries<'a>,
    positioning: &Positioning<'a>,
) -> Vec<Round<'a>> {
    let mut rounds: Vec<Round<'a>> = Vec::new();
    for mut attempt in attempts(scene, queries) {
        let fix = attempt.sls.and_then(|sls| sls.fix());
        let answer = attempt.slg.and_then(|slg| Some((slg.reply?, slg.position())));
        let relay = fix.zip(answer).and_then(|(fix, answer)| Relay::new(scene, fix, answer));
        // An answer that names the target of a handover needs no estimate.
        attempt.relay = relay.filter(|own| own.sent.is_some() || !attempt.is_handed_over);

        let request = attempt.first.request;
        // Where an accuracy does not decode, the order of the annex holds.
        let is_unread = |round: &Round<'a>| {
            round.high.first.request.is_undecodable() || request.is_undecodable()
        };
        let overlaps = |round: &&mut Round<'a>| {
            round.low.is_none()
                && round.high.is_open_at(scene, request)
                && (round.high.coarseness() != attempt.coarseness() || is_unread(round))
        };
        let Some(round) = rounds.last_mut().filter(overlaps) else {
            rounds.push(Round { high: attempt, low: None, is_network_induced: false });
            continue;
        };
        if !is_unread(round) && attempt.coarseness() < round.high.coarseness() {
            std::mem::swap(&mut round.high, &mut attempt);
        }
        let companion = round.high.slg.map(|slg| (slg.request, round.high.locate));
        round.high.is_alone = false;
        round.low = Some(Attempt { companion, is_alone: false, ..attempt });
    }
    for round in &mut rounds {
        round.add_positioning(scene, positioning);
    }
    rounds
}

fn attempts<'a>(scene: &'a Scene<'a>, queries: &Queries<'a>) -> Vec<Attempt<'a>> {
    let for_emergency = scene.select(|event, _| {
        (event.interface != Interface::Sls && event.locate()?.client == Client::Emergency)
            .then_some(())
    });
    let stands_in = |request: &Event| {
        queries
            .awaiting(scene, request)
            .is_some_and(|index| queries.all[index].takes_other_client(&for_emergency))
    };
    let mut attempts: Vec<Attempt<'a>> = Vec::new();
    for event in scene.events() {
        let Fact::Locate(locate) = &event.fact else { continue };
        let (exchange, is_emergency) = (scene.exchange(event), locate.client.may_be_emergency());
        let alone = Attempt::new(scene, exchange, locate);
        match event.interface {
            Interface::Slg if is_emergency || stands_in(event) => {
                attempts.push(Attempt { slg: Some(exchange), ..alone });
            }
            Interface::Sls => match passed_on(scene, &attempts, event, locate) {
                Some(index) => {
                    (attempts[index].sls, attempts[index].session) =
                        (Some(exchange), locate.session)
                }
                None if is_emergency => attempts.push(Attempt { sls: Some(exchange), ..alone }),
                None => {}
            },
            _ => {}
        }
    }
    attempts
}

/// The index of the SLg request that an LCS-AP request passes on: the first that is open with the
/// same accuracy, or else the first that is open.
fn passed_on<'a>(
    scene: &Scene<'a>,
    attempts: &[Attempt<'a>],
    event: &Event,
    locate: &Locate,
) -> Option<usize> {
    let recent = (scene.budget.bound(attempts.iter().enumerate().rev()))
        .take_while(|(_, own)| scene.is_within(Timer::LocationAnswer, own.first.request, event));
    let open = recent.filter(|(_, own)| own.sls.is_none() && own.is_open_at(scene, event));
    open.map(|(index, own)| (own.locate.accuracy != locate.accuracy, index))
        .min()
        .map(|(_, index)| index)
}

impl<'a> Attempt<'a> {
    fn new(scene: &Scene<'a>, first: Exchange<'a>, locate: &'a Locate) -> Self {
        let needs_imei =
            locate.target.is_anonymous() || (scene.has_no_sim() && locate.target.imsi.is_none());
        let (slg, sls, companion, awaits_early, awaits_final, swapped, relay) = Default::default();
        let session = locate.session;
        Self {
            slg,
            sls,
            first,
            locate,
            session,
            needs_imei,
            is_network_induced: false,
            is_handed_over: first.reply.is_some_and(|own| relocation::is_update(scene, own)),
            is_alone: true,
            companion,
            awaits_early,
            awaits_final,
            swapped,
            relay,
        }
    }

    fn is_open_at(&self, scene: &Scene<'a>, event: &Event) -> bool {
        !self.first.is_answered_before(event)
            && scene.is_within(Timer::LocationAnswer, self.first.request, event)
    }

    /// A request that names no accuracy will take any.
    fn coarseness(&self) -> (u8, bool) {
        (self.locate.accuracy.unwrap_or(u8::MAX), self.locate.low_delay)
    }
}
