//! EF and EF-PERIODIC: the LPP location transactions of a call, in any carrier.

pub mod early_fix;
pub mod periodic;
pub mod transaction;
pub mod transport;

use foldhash::HashMap;

use super::judge::Judge;
use super::timeline::Timeline;
use super::wait::Progress;
use crate::event::{Event, Fact, Lpp, Point, Side, Token};
use crate::network::{Interface, Role};

/// An LPP message, with the event that carried it.
pub type Message<'a> = (&'a Event, &'a Lpp);

/// How a location transaction went, for the carrier that waits for it.
#[derive(Clone, Copy)]
pub struct Outcome<'a> {
    pub session: Token,
    /// The early fix, with its position if the target computed one.
    pub early: Option<(&'a Event, Option<Point>)>,
    pub last: Option<(&'a Event, Option<Point>)>,
    pub early_progress: Option<Progress>,
    pub progress: Progress,
}

/// The outcomes, each under its request.
pub type Positioning<'a> = Timeline<'a, Outcome<'a>>;

pub fn judge<'a>(judge: &mut Judge<'a>) -> Positioning<'a> {
    let mut sessions: Vec<Vec<Message<'a>>> = Vec::new();
    let mut places: HashMap<Token, usize> = HashMap::default();
    let mut failures: HashMap<Token, Vec<&'a Event>> = HashMap::default();
    for event in judge.events() {
        match &event.fact {
            Fact::Lpp(lpp) => {
                let place = *places.entry(lpp.session).or_insert(sessions.len());
                sessions.resize_with(sessions.len().max(place + 1), Vec::new);
                sessions[place].push((event, lpp));
                cast(judge, event, lpp);
            }
            // A correlation id that is used again names a new session.
            Fact::Locate(locate) => _ = locate.session.map(|session| places.remove(&session)),
            Fact::SessionStart(session) => {
                places.remove(session);
                judge.take(event);
            }
            Fact::SessionEnd { session, failed } => {
                judge.take(event);
                if *failed {
                    failures.entry(*session).or_default().push(event);
                }
            }
            _ => {}
        }
        if let Fact::Locate(locate) = &event.fact
            && let (Some(session), exchange) = (locate.session, judge.exchange(event))
            && exchange.is_refused()
        {
            failures.entry(session).or_default().extend(exchange.reply);
        }
    }
    let mut transactions = Vec::new();
    for session in &sessions {
        let messages = transport::judge(judge, session);
        let failures = failures.get(&session[0].1.session).map_or(&[][..], Vec::as_slice);
        transactions.extend(transaction::of_session(judge, &messages, failures));
    }
    transactions.sort_by_key(|transaction| transaction.event.sequence);
    transaction::judge_overlaps(judge, &mut transactions);

    let mut outcomes = Vec::new();
    for (place, transaction) in transactions.iter().enumerate() {
        let outcome = match transaction.request.periodic {
            Some(periodic) => periodic::judge(judge, transaction, periodic),
            None => early_fix::judge(judge, transaction),
        };
        // Between the E-SMLC and the UE, one transaction may be captured on two links.
        let earlier = transactions[..place].iter().rev().take(4);
        if !earlier
            .clone()
            .any(|earlier| transaction.is_copy_of(earlier, judge.timers.transport_margin))
        {
            transaction.record_fixes(judge, &outcome);
        }
        outcomes.push((transaction.event, outcome));
    }
    outcomes.into_iter().collect()
}

fn cast<'a>(judge: &mut Judge<'a>, event: &'a Event, lpp: &Lpp) {
    judge.take(event);
    let (server, target) = match event.interface {
        Interface::Supl => (Role::Slp, Role::Ue),
        Interface::S1 => (Role::Mme, Role::Ran),
        Interface::N2 => (Role::Amf, Role::Ran),
        Interface::Sls => (Role::ESmlc, Role::Mme),
        _ => (Role::ESmlc, Role::Ue),
    };
    match lpp.sender.filter(|_| event.source() != event.destination()) {
        Some(Side::Server) => judge.cast_both(event, server, target),
        Some(Side::Target) => judge.cast_both(event, target, server),
        None => {}
    }
}
