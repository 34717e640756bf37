//! Waiting for a step: its timer, whether its link was captured, and what was lost there.

use std::time::Duration;

use super::judge::{Absence, Exchange, Judge};
use super::rule::{Rule, rules, source};
use super::step::Step;
use crate::event::Event;
use crate::message::{Loss, LossReason, Timestamp};
use crate::network::Link;
use crate::report::StepStatus;

rules! {
    /// The step's link is in the capture and its timer is still running when the capture ends, so
    /// the call is inconclusive. Capture for longer.
    STEP_AWAITED = "step-awaited", Note, Cited, "any",
        "the capture ends while a step is awaited", source::OWN;
    /// A message that the verdict needs was cut by the snap length, lost in a gap or ciphered, so
    /// the call is inconclusive. What the loss could explain is not reported as a fault.
    STEP_UNREADABLE = "step-unreadable", Note, Cited, "any",
        "a needed message cannot be read", source::OWN;
}

/// A step that has to follow an event.
#[derive(Clone, Copy)]
pub struct Wait<'a> {
    pub step: Step,
    /// The rule that its absence breaks.
    pub rule: &'static Rule,
    pub after: &'a Event,
    pub deadline: Timestamp,
    /// Where it would pass.
    pub link: Link,
    what: &'static str,
    is_answer: bool,
    /// The message to point to for its absence.
    cited: Option<&'a Event>,
}

impl<'a> Wait<'a> {
    /// For the answer to `request`, on the request's own link.
    pub fn answer(step: Step, rule: &'static Rule, request: &'a Event, timer: Duration) -> Self {
        let link = Link::between(request.interface, request.from(), request.to());
        Self { is_answer: true, ..Self::next(step, rule, request, timer, link) }
    }

    pub fn next(
        step: Step,
        rule: &'static Rule,
        after: &'a Event,
        timer: Duration,
        link: Link,
    ) -> Self {
        Self {
            step,
            rule,
            after,
            deadline: after.time.saturating_add(timer),
            link,
            what: step.title(),
            is_answer: false,
            cited: None,
        }
    }

    /// Names the message, where it is not the one that the step is known by.
    pub fn called(self, what: &'static str) -> Self {
        Self { what, ..self }
    }

    /// Points to a message that fell short of the step.
    pub fn citing(self, event: &'a Event) -> Self {
        Self { cited: Some(event), ..self }
    }

    /// Gives it the time of an inner step that it waits for, and a margin more.
    pub fn outlasting(mut self, inner: Option<Progress>, margin: Duration) -> Self {
        if let Some(inner) = inner {
            self.deadline = self.deadline.max(inner.deadline.saturating_add(margin));
        }
        self
    }
}

/// How a wait ended, as far as an outer step needs to know.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub deadline: Timestamp,
    /// The step was late or missing, which has been reported, so outer steps are excused.
    pub stalled: bool,
}

impl Progress {
    pub fn and(self, other: Self) -> Self {
        Self { deadline: self.deadline.max(other.deadline), stalled: self.stalled || other.stalled }
    }
}

impl<'a> Judge<'a> {
    /// Requires a step. `found` is the message that stands in it, whenever that came.
    pub fn expect(&mut self, wait: Wait<'a>, found: Option<&'a Event>) -> Progress {
        let Wait { step, rule, after, deadline, link, what, .. } = wait;
        let timer = deadline.saturating_sub(after.time).as_secs_f64();
        // An inner step's time begins a moment later, which is not worth showing.
        let timer = if timer > 20.0 { timer.round() } else { timer };
        let expected = format_args!("{what} within {} s", Seconds(timer));
        let mut stalled = false;
        if let Some(event) = found {
            self.saw(step, event);
            if event.time > deadline {
                let delay = format_args!("one after {} s", Seconds(event.seconds_after(after)));
                self.fault(rule, step, &[event, after], expected, delay);
                stalled = true;
            }
        } else if let Some(loss) = self.loss_on(link, after.time, deadline) {
            self.unreadable(step, after, &loss);
            stalled = true;
        } else if !self.covers(link) {
            self.mark(step, StepStatus::NotCaptured);
        } else if let Some(loss) = self.loss_before(&wait) {
            self.unreadable(step, after, &loss);
            stalled = true;
        } else if self.now <= deadline {
            self.still_awaits(step, after, expected);
            self.record.awaited_until = self.record.awaited_until.max(Some(deadline));
        } else {
            self.miss(step, wait.cited.unwrap_or(after), link);
            let cited: Vec<&Event> = wait.cited.into_iter().chain([after]).collect();
            self.report(rule, Some(step), &cited, expected, "none");
            stalled = true;
        }
        Progress { deadline, stalled }
    }

    /// A loss that leaves open whether a step is due at all. An answer is due whatever came before.
    fn loss_before(&self, Wait { after, is_answer, .. }: &Wait<'a>) -> Option<Loss> {
        let own = Link::between(after.interface, after.from(), after.to());
        let since = after.time.saturating_sub(self.timers.pass_on);
        // Where the message that names the caller is lost, the rest may have joined another call.
        let start = self.all_events[0].time;
        let at_start = self.loss_on(own, start.saturating_sub(self.timers.pass_on), start);
        if let Some(loss) = at_start.filter(|_| self.caller.is_anonymous()) {
            return Some(loss);
        }
        if *is_answer {
            return after.sip().and(self.first_cut_sip)?.loss();
        }
        self.first_cut.and_then(Event::loss).or_else(|| self.loss_on(own, since, after.time))
    }

    /// As `expect`, for a step that first waits for an inner one.
    pub fn expect_after(
        &mut self,
        inner: Option<Progress>,
        wait: Wait<'a>,
        found: Option<&'a Event>,
    ) -> Progress {
        let wait = wait.outlasting(inner, self.timers.outer_step_margin);
        if inner.is_some_and(|inner| inner.stalled) {
            self.allow(wait.step, found);
            return Progress { deadline: wait.deadline, stalled: true };
        }
        self.expect(wait, found)
    }

    /// Records a request as `steps.0` and requires its answer as `steps.1`.
    pub fn expect_answer(
        &mut self,
        steps: (Step, Step),
        rule: &'static Rule,
        exchange: Exchange<'a>,
    ) -> Progress {
        self.saw(steps.0, exchange.request);
        let wait = Wait::answer(steps.1, rule, exchange.request, self.timers.answer);
        self.expect(
            if steps.0 == steps.1 { wait.called("its answer") } else { wait },
            exchange.reply,
        )
    }

    /// Records a step that is not required.
    pub fn allow(&mut self, step: Step, found: Option<&'a Event>) {
        if let Some(event) = found {
            self.saw(step, event);
        }
    }

    /// Accounts for a step that is absent between `since` and `until`, and need not be a fault.
    /// Returns whether the capture shows that it did not happen.
    pub fn confirm_absence(
        &mut self,
        step: Step,
        link: Link,
        near: &'a Event,
        (since, until): (Timestamp, Timestamp),
    ) -> bool {
        if let Some(loss) = self.loss_on(link, since, until) {
            self.unreadable(step, near, &loss);
            return false;
        }
        let covered = self.covers(link);
        if !covered {
            self.mark(step, StepStatus::NotCaptured);
        }
        covered
    }

    pub fn miss(&mut self, step: Step, after: &'a Event, link: Link) {
        self.mark(step, StepStatus::Missing);
        let link = self.own_link(link).unwrap_or(link);
        self.record.absences.push(Absence { step, after, link });
    }

    /// Records a step that is awaited when the capture ends.
    pub fn still_awaits(&mut self, step: Step, after: &'a Event, expected: impl std::fmt::Display) {
        self.mark(step, StepStatus::Awaited);
        self.record.is_inconclusive = true;
        let waited = Seconds(self.now.saturating_sub(after.time).as_secs_f64());
        let found = format_args!("none in the {waited} s that follow");
        self.report(&STEP_AWAITED, Some(step), &[after], expected, found);
    }

    pub fn unreadable(&mut self, step: Step, near: &'a Event, loss: &Loss) {
        self.mark(step, StepStatus::Unreadable);
        self.record.is_inconclusive = true;
        self.report(&STEP_UNREADABLE, Some(step), &[near], step.title(), located(loss));
    }

    /// The link with both its ends, if a message of this call has passed on it.
    pub fn own_link(&self, link: Link) -> Option<Link> {
        let is_it = |own: &Link| {
            own.interface == link.interface && own.far.is_some_and(|far| link.joins(own.near, far))
        };
        self.links.iter().copied().find(is_it)
    }

    /// Whether a message on this link would be in the capture.
    pub fn covers(&self, link: Link) -> bool {
        self.profile.tapped.contains(&link.interface)
            || self.own_link(link).is_some()
            || self.network.covers(link)
    }

    pub fn loss_on(&self, link: Link, since: Timestamp, until: Timestamp) -> Option<Loss> {
        let touches = |loss: &&Loss| {
            // A node that speaks this interface in the clear has its ciphered traffic for another.
            let elsewhere = loss.reason == LossReason::Ciphered && self.covers(link);
            loss.overlaps(since, until)
                && link.joins(loss.source.address(), loss.destination.address())
                && !elsewhere
        };
        let forgotten = || self.network.forgotten_loss(since, until).filter(|_| self.covers(link));
        self.losses.iter().find(touches).or_else(forgotten).copied()
    }
}

pub fn located(loss: &Loss) -> String {
    let (from, to) = (loss.source.address(), loss.destination.address());
    format!("{} from {from} to {to}, at frame {}", describe(loss.reason), loss.frame.number)
}

pub fn describe(reason: LossReason) -> &'static str {
    match reason {
        LossReason::Ciphered => "ciphered traffic",
        LossReason::CutShort => "a message cut short",
        LossReason::Gap => "a gap",
        LossReason::OverLimit => "a message over the size limit",
    }
}

/// Seconds, to the hundredth and without trailing zeros.
pub struct Seconds(pub f64);

impl std::fmt::Display for Seconds {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        ((self.0 * 100.0).round() / 100.0).fmt(f)
    }
}
