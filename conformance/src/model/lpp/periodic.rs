//! The reports of a periodic transaction, and when each is due.

use std::time::Duration;

use super::{LppTransaction, Provision};
use crate::event::{Event, Periodic};
use crate::model::Scene;
use crate::vocabulary::Timer;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ReportRank {
    First,
    Middle,
    Last,
}

pub struct PeriodicReport<'a> {
    pub rank: ReportRank,
    /// Its segments.
    pub parts: Vec<Provision<'a>>,
    /// The message that it is timed from, and its time.
    pub due: (&'a Event, Duration),
    /// The report before it, if this one does not wait for the interval.
    pub too_soon_after: Option<&'a Event>,
    /// The segment with endTransaction.
    pub ending: Option<&'a Event>,
}

pub struct Schedule<'a> {
    pub asked: Periodic,
    pub reports: Vec<PeriodicReport<'a>>,
    /// The last report, or the request before the first.
    pub previous: &'a Event,
    /// The report after that, and its time from there.
    pub next: (ReportRank, Duration),
    /// What ends reports without an amount: the end of the session, and the call's BYE.
    pub session_end: Option<&'a Event>,
    pub hang_up: Option<&'a Event>,
}

impl<'a> Schedule<'a> {
    pub(super) fn of(
        scene: &Scene<'a>,
        transaction: &LppTransaction<'a>,
        session_end: Option<&'a Event>,
        hang_up: Option<&'a Event>,
    ) -> Option<Self> {
        let (request, asked) = (transaction.received, transaction.request.periodic?);
        let interval = asked.interval.unwrap_or(scene.settings.duration(Timer::LocationAnswer));
        // A target may count from the request or from its last report, so the later of the two holds.
        let due = |number: u32, previous: &'a Event| match interval.saturating_mul(number) {
            time if time >= previous.since(request).saturating_add(interval) => (request, time),
            _ => (previous, interval),
        };
        // A target that counts from the request has a short interval after a late report.
        let margin = scene.settings.duration(Timer::Transport);
        let is_too_soon = |report: &Event, number: u32, previous: &Event| {
            number > 1
                && report.since(previous).saturating_add(margin) < interval
                && report.since(transaction.event).saturating_add(margin)
                    < interval.saturating_mul(number)
        };
        let rank = |number: u32, ends: bool| match number {
            _ if ends || asked.amount == Some(number) => ReportRank::Last,
            1 => ReportRank::First,
            _ => ReportRank::Middle,
        };
        let (mut reports, mut previous, mut number) = (Vec::new(), request, 1);
        let mut rest = transaction
            .last
            .split_inclusive(|part| part.lpp.more_segments != Some(true))
            .peekable();
        while let Some(parts) = rest.next() {
            let ending = parts.iter().find(|part| part.lpp.ends_transaction).map(|part| part.event);
            let rank = rank(number, ending.is_some() && rest.peek().is_none());
            reports.push(PeriodicReport {
                rank,
                parts: parts.to_vec(),
                due: due(number, previous),
                too_soon_after: is_too_soon(parts[0].event, number, previous).then_some(previous),
                ending,
            });
            (previous, number) = (parts[0].event, number + 1);
        }
        let (since, time) = due(number, previous);
        let next = (rank(number, false), time.saturating_sub(previous.since(since)));
        Some(Self { asked, reports, previous, next, session_end, hang_up })
    }

    pub fn is_request_valid(&self) -> bool {
        self.asked.interval.is_some() && self.asked.amount != Some(1)
    }

    /// None for reports without an end.
    pub fn amount(&self) -> Option<usize> {
        self.asked.amount.map(|amount| amount as usize)
    }

    /// Whether a further report is due.
    pub fn is_unfinished(&self) -> bool {
        // An only report that does not decode may be the one that refuses the request.
        let may_be_refused =
            matches!(&self.reports[..], [only] if only.parts[0].information.is_none());
        self.amount().is_none_or(|amount| self.reports.len() < amount)
            && self.reports.iter().all(|report| report.ending.is_none())
            && !may_be_refused
    }

    /// A message that ends the transaction, and the report that follows it all the same.
    pub fn early_end(&self) -> Option<(&'a Event, &'a Event)> {
        self.reports.windows(2).find_map(|pair| Some((pair[0].ending?, pair[1].parts[0].event)))
    }

    /// The message that ends the transaction before its last report is due.
    pub fn short_end(&self) -> Option<&'a Event> {
        let is_short = self.amount().is_some_and(|amount| self.reports.len() < amount);
        self.reports.last()?.ending.filter(|_| is_short && !self.is_refused())
    }

    /// A target that cannot do as asked says so in one normal answer (TS 37.355, clause 5.4.3).
    fn is_refused(&self) -> bool {
        let refuses = |part: &Provision<'a>| part.information.is_none_or(|own| own.may_refuse);
        matches!(&self.reports[..], [only] if only.parts.iter().any(refuses))
    }
}
