//! One LPP location transaction: a request, and the fixes or the periodic reports that answer it.

use std::time::Duration;

use super::{Loose, LppEvent, Schedule, Transmission};
use crate::event::{Event, LocationInformation, LocationRequest, Lpp, Point, Side};
use crate::model::Scene;
use crate::model::release::Release;
use crate::vocabulary::Timer;

/// A ProvideLocationInformation; without the information if it does not decode.
#[derive(Clone, Copy)]
pub struct Provision<'a> {
    pub event: &'a Event,
    pub lpp: &'a Lpp,
    pub information: Option<&'a LocationInformation>,
}

impl Provision<'_> {
    /// Whether it has earlyFixReport.
    pub fn is_early(&self) -> bool {
        self.information.is_some_and(|information| information.more_early.is_some())
    }
}

/// The last part of a fix, with its position if the target computed one.
pub type LppFix<'a> = (&'a Event, Option<Point>);

pub struct LppTransaction<'a> {
    /// The request, or its first segment.
    pub event: &'a Event,
    pub lpp: &'a Lpp,
    /// What all its segments ask for.
    pub request: LocationRequest,
    pub segments: Vec<&'a Event>,
    /// Whether the last of them says that more are on the way.
    pub awaits_segment: bool,
    /// Whether the capture may have begun after the first.
    pub may_lack_segments: bool,
    /// The copy of the last segment from which the target's time runs.
    pub received: &'a Event,
    /// responseTimeEarlyFix, unless the target has to ignore it.
    pub early_time: Option<Duration>,
    pub forbids_segments: bool,
    /// The request of another transaction for the same method, which is still open.
    pub earlier_open: Option<&'a Event>,
    /// Whether it is either of two such, so that one answer is enough.
    pub overlaps: bool,
    pub provisions: Vec<Provision<'a>>,
    /// Those of them that came under an id which is no transaction's.
    pub strays: Vec<Provision<'a>>,
    /// The same again: the parts of the early fix, and the others.
    pub early: Vec<Provision<'a>>,
    pub last: Vec<Provision<'a>>,
    /// The Abort or Error, the carrier's failure or the handover that ended it.
    pub given_up: Option<&'a Event>,
    /// Whether that came before the target's time was up.
    pub is_given_up_early: bool,
    /// The Abort or Error that names it, and what the target sends though it must have got that.
    pub abort: Option<&'a Event>,
    pub after_abort: Vec<Provision<'a>>,
    pub hang_up: Option<&'a Event>,
    pub schedule: Option<Schedule<'a>>,
}

impl<'a> LppTransaction<'a> {
    pub(super) fn new((event, lpp): LppEvent<'a>, forbids_segments: bool) -> Self {
        Self {
            event,
            lpp,
            request: LocationRequest::default(),
            segments: Vec::new(),
            awaits_segment: false,
            may_lack_segments: false,
            received: event,
            early_time: None,
            forbids_segments,
            earlier_open: None,
            overlaps: false,
            provisions: Vec::new(),
            strays: Vec::new(),
            early: Vec::new(),
            last: Vec::new(),
            given_up: None,
            is_given_up_early: false,
            abort: None,
            after_abort: Vec::new(),
            hang_up: None,
            schedule: None,
        }
    }

    /// A request that is not segmented is its own only segment.
    pub(super) fn add_segment(&mut self, sent: &Transmission<'a>, segment: &LocationRequest) {
        self.request.extend(segment);
        self.segments.push(sent.event);
        self.awaits_segment = sent.lpp.more_segments == Some(true);
        self.received = sent.received();
        let LocationRequest { time, early_time, periodic, .. } = self.request;
        self.early_time =
            early_time.filter(|early| periodic.is_none() && time.is_none_or(|time| *early < time));
    }

    /// Whether the segment that says when and how often to answer may be missing from the capture.
    pub fn has_unknown_terms(&self) -> bool {
        self.may_lack_segments && self.request.time.is_none() && self.request.periodic.is_none()
    }

    /// Whether the call has ended by `time` after `start`, and with that the wait for the target.
    pub fn is_hung_up_within(&self, start: &Event, time: Duration) -> bool {
        self.hang_up.is_some_and(|end| end.since(start) <= time)
    }

    pub(super) fn end(&self) -> Option<&'a Event> {
        let last = self
            .provisions
            .last()
            .filter(|own| own.lpp.ends_transaction || own.information.is_none());
        self.given_up.or(last.map(|own| own.event))
    }

    /// `session_end` is the carrier's next message that ends the session, and `cut_off` the next
    /// failure of the carrier or handover.
    pub(super) fn finish(
        &mut self,
        scene: &Scene<'a>,
        session_end: Option<&'a Event>,
        cut_off: Option<&'a Event>,
        release: &Release<'a>,
        loose: &mut Vec<Loose<'a>>,
    ) {
        self.adopt_strays(loose);
        if let Some(abort) = self.abort {
            let is_too_late =
                |own: &mut Provision<'a>| !scene.is_within(Timer::Transport, abort, own.event);
            self.after_abort = self.provisions.extract_if(.., is_too_late).collect();
        }
        self.hang_up = release.hang_ups.since(scene, self.received);
        if self.end().is_none() {
            self.given_up = cut_off;
        }
        // After its deadline the server has every reason to give up, and the fault is the target's.
        let allowed =
            self.request.time.map(|time| time + scene.settings.duration(Timer::Transport));
        self.is_given_up_early = self
            .given_up
            .is_some_and(|end| allowed.is_none_or(|own| end.since(self.received) <= own));
        for (index, own) in self.provisions.iter().enumerate() {
            // What does not decode is the early fix if the final one follows.
            let is_followed = self.early_time.is_some() && index + 1 < self.provisions.len();
            let is_early = own.is_early() || (own.information.is_none() && is_followed);
            if is_early { &mut self.early } else { &mut self.last }.push(*own);
        }
        self.schedule = Schedule::of(scene, self, session_end, release.byes.first().copied());
    }

    /// Takes the strays for its own where it lacks what they are.
    fn adopt_strays(&mut self, loose: &mut Vec<Loose<'a>>) {
        let lacks =
            [false, true].map(|early| self.provisions.iter().all(|own| own.is_early() != early));
        let unasked = self.strays.extract_if(.., |stray| {
            let is_servers = stray.lpp.transaction.is_some_and(|id| id.initiator == Side::Server);
            !is_servers && !lacks[usize::from(stray.is_early())]
        });
        let unasked = unasked.filter(Provision::is_early);
        loose.extend(unasked.map(|Provision { event, lpp, .. }| Loose {
            event,
            lpp,
            is_unasked: true,
        }));
        self.provisions.extend(&self.strays);
        self.provisions.sort_by_key(|own| own.event.sequence);
    }

    /// The early and the final fix, or the first and the last periodic report.
    pub fn fixes(&self) -> (Option<LppFix<'a>>, Option<LppFix<'a>>) {
        let fix = |parts: &[Provision<'a>]| {
            Some((
                parts.last()?.event,
                parts.iter().rev().find_map(|own| own.information?.position),
            ))
        };
        match self.schedule.as_ref().map(|schedule| &schedule.reports[..]) {
            None => (fix(&self.early), fix(&self.last)),
            Some([first, .., last]) => (fix(&first.parts), fix(&last.parts)),
            Some(reports) => (None, reports.first().and_then(|only| fix(&only.parts))),
        }
    }

    /// Whether a part of its answer has endTransaction, or may have it for all that can be read.
    pub fn is_ended(&self) -> bool {
        self.provisions.iter().any(|own| own.lpp.ends_transaction)
            || self.last.iter().any(|own| own.information.is_none())
    }

    /// The message from which its last answer is awaited.
    pub fn awaited_after(&self) -> &'a Event {
        self.schedule.as_ref().map_or(self.received, |schedule| schedule.previous)
    }

    pub(super) fn is_copy_of(&self, other: &Self) -> bool {
        self.event.interface != other.event.interface
            && (self.lpp.transaction, self.request) == (other.lpp.transaction, other.request)
    }

    pub(super) fn competes_with(&self, other: &Self) -> bool {
        self.event.interface == other.event.interface
            && (self.request.methods & other.request.methods) != 0
    }

    /// One that has run out of time is no longer open: it is reported for that.
    pub(super) fn is_open_at(&self, scene: &Scene<'a>, event: &Event) -> bool {
        let time = self.request.time.unwrap_or(scene.settings.duration(Timer::LocationAnswer));
        let goes_on = (self.request.periodic.is_some() || self.request.is_triggered())
            && self.provisions.last().is_some_and(|own| event.precedes(own.event));
        self.end().is_none_or(|end| event.precedes(end))
            && (event.since(self.received) <= time || goes_on)
    }
}
