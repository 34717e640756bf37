//! Gives each step its status: runs the timers, and asks what the capture covers and what it lost.

use std::collections::BTreeMap;
use std::time::Duration;

use foldhash::HashMap;

use super::coverage::{Coverage, link_of};
use super::findings::{Culprit, Findings, Placement};
use super::row::{Passage, RowKind};
use super::visit::Visit;
use super::{breach, gaps};
use crate::event::{Event, Fact};
use crate::message::{Address, Loss, Timestamp};
use crate::model::CallModel;
use crate::network::Link;
use crate::vocabulary::report::StepStatus::{self, *};
use crate::vocabulary::{Interface, Rule, Seconds, Step, Timer};

/// What became of a call's steps.
#[derive(Default)]
pub struct StepRecord<'a> {
    pub statuses: BTreeMap<Step, (StepStatus, Vec<&'a Event>)>,
    /// The step that each message stands in, by its sequence number: the first, if in several.
    labels: HashMap<u64, Step>,
    pub absences: Vec<Absence<'a>>,
    /// When the last timer that is still running runs out.
    pub awaited_until: Option<Timestamp>,
}

/// A message that should have passed on `link` after an event.
pub struct Absence<'a> {
    pub step: Step,
    pub after: &'a Event,
    pub link: Link,
}

/// Whoever got the last message was to send the next, if that node is on the link at all.
pub fn next_sender(after: &Event, link: Link) -> Address {
    let ends = [Some(link.near), link.far];
    let mut nodes = [after.to(), after.from()].into_iter();
    nodes.find(|node| ends.contains(&Some(*node))).unwrap_or(link.near)
}

impl<'a> StepRecord<'a> {
    pub fn step_of(&self, event: &Event) -> Option<Step> {
        self.labels.get(&event.sequence).copied()
    }

    pub fn label(&mut self, step: Step, event: &Event) {
        let label = self.labels.entry(event.sequence).or_insert(step);
        *label = step.min(*label);
    }

    pub fn mark(&mut self, step: Step, status: StepStatus) -> &mut Vec<&'a Event> {
        let (worst, messages) = self.statuses.entry(step).or_insert((status, Vec::new()));
        *worst = status.max(*worst);
        messages
    }
}

/// How a visit ended.
#[derive(Clone, Copy, Default)]
struct VisitResult<'a> {
    /// None for a step that is absent and need not be there.
    status: Option<StepStatus>,
    deadline: Option<Timestamp>,
    /// Set if it or an inner step was late, missing or lost, which has been reported. An outer step
    /// that is absent then gets this status, and no finding.
    stall: Option<StepStatus>,
    /// An answer which shows that the absent message was sent.
    answer: Option<&'a Event>,
    /// When the last of its inner steps came; `MAX` while one of them is required and absent.
    inner_end: Option<Timestamp>,
}

struct Resolver<'a, 'r> {
    call: &'a CallModel<'a>,
    visits: &'r [Visit<'a>],
    coverage: &'r Coverage<'a>,
    findings: &'r mut Findings<'a>,
    record: StepRecord<'a>,
    /// The visits that have a timer, in the order of their steps and their triggers.
    timed: Vec<((Step, u64), usize)>,
    results: Vec<Option<VisitResult<'a>>>,
}

pub fn resolve<'a>(
    call: &'a CallModel<'a>,
    visits: &[Visit<'a>],
    coverage: &Coverage<'a>,
    findings: &mut Findings<'a>,
) -> StepRecord<'a> {
    let key = |visit: &Visit<'a>| {
        let has_timer = visit.timer.is_some() || visit.asked.is_some();
        visit.step.zip(visit.trigger.filter(|_| has_timer).map(|trigger| trigger.sequence))
    };
    let mut timed: Vec<_> =
        visits.iter().enumerate().filter_map(|(index, visit)| Some((key(visit)?, index))).collect();
    timed.sort_unstable();
    let (record, results) = (StepRecord::default(), vec![None; visits.len()]);
    let mut resolver = Resolver { call, visits, coverage, findings, record, timed, results };
    (0..visits.len()).for_each(|index| _ = resolver.result_of(index));
    let mut record = resolver.record;
    for transaction in call.sip.iter() {
        let step = record.step_of(transaction.request);
        if let (Some(step), Some(response)) = (step, transaction.response) {
            record.labels.entry(response.sequence).or_insert(step);
        }
    }
    record
}

impl<'a> Resolver<'a, '_> {
    fn result_of(&mut self, index: usize) -> VisitResult<'a> {
        if let Some(known) = self.results[index] {
            return known;
        }
        // The placeholder ends the recursion, should two rows ever wait for each other.
        self.results[index] = Some(VisitResult::default());
        let visit = &self.visits[index];
        let result = visit.step.map(|step| self.weigh(step, visit)).unwrap_or_default();
        self.results[index] = Some(result);
        result
    }

    fn weigh(&mut self, step: Step, visit: &Visit<'a>) -> VisitResult<'a> {
        let mut result = self.start_timer(visit);
        let cause = visit.cause.map(|index| self.result_of(index));
        let is_answer = matches!(visit.head.kind, RowKind::AnswerTo(_));
        let unasked = cause.and_then(|request| request.answer).filter(|_| is_answer);
        let messages = if visit.messages.is_empty() { unasked.as_slice() } else { &visit.messages };
        messages.iter().for_each(|message| self.record.label(step, message));
        if !messages.is_empty() {
            if !visit.head.is_aside {
                self.record.mark(step, Seen).extend(messages);
            }
            self.check_lateness(step, visit, messages, &mut result);
            return VisitResult { status: Some(Seen), ..result };
        }
        let links = self.links(visit);
        let wait = visit.head.wait.zip(visit.trigger).zip(result.deadline);
        result.status = match wait.filter(|_| !links.is_empty()) {
            _ if !visit.is_required => None,
            // What would have shown its way may itself be lost.
            _ if visit.is_hidden && visit.is_optional => {
                self.account_for(step, visit, &links, cause, &mut result).or(Some(NotCaptured))
            }
            _ if visit.is_hidden => Some(NotCaptured),
            Some((((_, rule), trigger), deadline)) => {
                self.await_step((step, rule), visit, &links, (trigger, deadline), &mut result)
            }
            None if visit.head.is_aside => None,
            None => self.account_for(step, visit, &links, cause, &mut result),
        };
        result.status.into_iter().for_each(|status| _ = self.record.mark(step, status));
        result
    }

    /// The visit's deadline, with the time of the inner steps that it waits for.
    fn start_timer(&mut self, visit: &Visit<'a>) -> VisitResult<'a> {
        let Some(trigger) = visit.trigger else { return VisitResult::default() };
        let coverage = self.coverage;
        let is_untapped = |interfaces: &[Interface]| {
            !interfaces.iter().any(|interface| coverage.covers(Link::at(*interface, trigger.to())))
        };
        let behind = visit.behind.filter(|(interfaces, _)| is_untapped(interfaces));
        let timer = behind.map(|(_, timer)| timer).or(visit.timer);
        let asked =
            visit.asked.map(|time| time.saturating_add(coverage.duration(Timer::Transport)));
        let allowed = asked.or(timer.map(|timer| coverage.duration(timer)));
        let deadline = allowed.map(|allowed| trigger.time.saturating_add(allowed));
        let mut result = VisitResult { deadline, ..VisitResult::default() };
        for key in &visit.inner {
            let mut position = self.timed.partition_point(|(own, _)| own < key);
            while let Some(&(_, index)) = self.timed.get(position).filter(|(own, _)| own == key) {
                let inner = self.result_of(index);
                let margin = coverage.duration(Timer::OuterMargin);
                result.deadline =
                    result.deadline.max(inner.deadline.map(|time| time.saturating_add(margin)));
                result.stall = result.stall.max(inner.stall);
                result.inner_end = result.inner_end.max(self.visits[index].end());
                position += 1;
            }
        }
        result
    }

    fn links(&self, visit: &Visit<'a>) -> Vec<Link> {
        let link = |&(interface, passage): &(Interface, Passage)| match passage {
            Passage::From(node) | Passage::To(node) => Link::at(interface, node),
            Passage::Between(one, other) => Link::between(interface, one, other),
        };
        visit.passages.iter().flatten().map(link).collect()
    }

    fn check_lateness(
        &mut self,
        step: Step,
        visit: &Visit<'a>,
        messages: &[&'a Event],
        result: &mut VisitResult<'a>,
    ) {
        let (Some((_, rule)), Some(trigger), Some(deadline)) =
            (visit.head.wait, visit.trigger, result.deadline)
        else {
            return;
        };
        let is_due = visit.is_required && !visit.is_hidden && result.stall.is_none();
        let is_due = is_due && self.hang_up(visit, trigger, result).is_none();
        if visit.head.accepts_late {
            // An outer step that gets this message late has until then.
            result.deadline = messages.iter().map(|own| own.time).chain([deadline]).max();
        } else if is_due && messages[0].time > deadline {
            let found = format!("one after {}", Seconds(messages[0].since(trigger)));
            let expected = expectation(step, visit, trigger, deadline);
            let late = breach([messages[0], trigger], expected, found);
            self.findings.add(rule, Placement::At(step), [late]);
            result.stall = Some(Missing);
        }
    }

    /// The message that ends the call during the wait. A node that has had the position waits for nothing.
    fn hang_up(
        &self,
        visit: &Visit<'a>,
        trigger: &Event,
        result: &VisitResult<'a>,
    ) -> Option<&'a Event> {
        let margin = self.coverage.duration(Timer::Transport);
        let had_position = result.inner_end.map(|end| end.max(trigger.time));
        let is_in_wait = |end: &&Event| {
            Some(end.time) <= result.deadline
                && had_position.is_none_or(|time| end.time <= time.saturating_add(margin))
        };
        let hang_ups = visit.ends_with_call.then_some(&self.call.release.hang_ups)?;
        hang_ups.since(self.call.scene, trigger).filter(is_in_wait)
    }

    /// The status of an absent step whose timer has started.
    fn await_step(
        &mut self,
        (step, rule): (Step, &'static Rule),
        visit: &Visit<'a>,
        links: &[Link],
        (trigger, deadline): (&'a Event, Timestamp),
        result: &mut VisitResult<'a>,
    ) -> Option<StepStatus> {
        let coverage = self.coverage;
        let ends_wait = |&(end, timer): &(&Event, Option<Timer>)| match timer {
            Some(timer) => end.since(trigger) <= coverage.duration(timer),
            None => end.time <= deadline,
        };
        if visit.ended_by.iter().any(ends_wait) {
            return None;
        }
        let covered = links.iter().copied().find(|link| coverage.covers(*link));
        if result.stall.is_some() {
            return covered.and(result.stall).or(Some(NotCaptured));
        }
        let margin = coverage.duration(Timer::Transport);
        result.answer = self.unasked_answer(visit, (trigger.time, deadline.saturating_add(margin)));
        let is_endless = deadline == Timestamp::MAX;
        let is_answer = matches!(visit.head.kind, RowKind::AnswerTo(_) | RowKind::AnyOf(_));
        // A request may cross its trigger, and any step may have come since the message that it cites.
        let earliest = if is_answer { trigger.time } else { trigger.time.saturating_sub(margin) };
        let since = visit.cited.map_or(earliest, |cited| cited.time.min(earliest));
        let loss = links
            .iter()
            .find_map(|link| coverage.loss_on(*link, (since, deadline)))
            .or_else(|| {
                covered
                    .filter(|_| !is_endless)
                    .and_then(|_| coverage.loss_before(trigger, is_answer))
            });
        if let Some(loss) = loss {
            result.stall = Some(Unreadable);
            return Some(self.unreadable(step, trigger, &loss));
        }
        let Some(link) = covered.filter(|_| result.answer.is_none()) else {
            return Some(NotCaptured);
        };
        let expected = expectation(step, visit, trigger, deadline);
        if let Some(end) = self.hang_up(visit, trigger, result) {
            let cut_short = breach([trigger, end], expected, format!("the {} first", end.name));
            self.findings.add_absence(&gaps::CUT_SHORT, step, cut_short);
            return None;
        }
        if coverage.now <= deadline {
            let waited = Seconds(coverage.now.saturating_sub(trigger.time));
            let awaited = breach([trigger], expected, format!("none in the {waited} that follow"));
            self.findings.leave_open(&gaps::STEP_AWAITED, Some(step), awaited);
            let running = Some(deadline).filter(|_| !is_endless);
            self.record.awaited_until = self.record.awaited_until.max(running);
            return Some(Awaited);
        }
        let mut missing = breach(visit.cited.into_iter().chain([trigger]), expected, "none");
        missing.culprit = culprit(visit, trigger, link);
        self.findings.add_absence(rule, step, missing);
        result.stall = Some(Missing);
        Some(self.missing(step, visit.cited.unwrap_or(trigger), link))
    }

    /// The status of an absent step for which no timer runs.
    fn account_for(
        &mut self,
        step: Step,
        visit: &Visit<'a>,
        links: &[Link],
        cause: Option<VisitResult<'a>>,
        result: &mut VisitResult<'a>,
    ) -> Option<StepStatus> {
        let coverage = self.coverage;
        let cause = cause.filter(|_| visit.trigger.is_none()).map(|cause| cause.status);
        let inherited = cause.flatten().filter(|status| *status != Seen).unwrap_or(NotCaptured);
        let follows_nothing = cause == Some(None);
        match visit.head.kind {
            RowKind::Radio => return (!follows_nothing).then_some(NotCaptured),
            RowKind::AnswerTo(_) if links.is_empty() => {
                return (!follows_nothing).then_some(inherited);
            }
            _ if visit.is_answered == Some(true) && links.is_empty() => return Some(NotCaptured),
            _ if visit.is_optional && links.is_empty() => {
                return (visit.passages.is_some() && !follows_nothing).then_some(NotCaptured);
            }
            _ if !visit.is_optional && follows_nothing && visit.after.is_none() => return None,
            _ => {}
        }
        let before = visit.trigger.or(visit.before);
        let Some(near) = before.or(visit.after) else { return Some(NotCaptured) };
        let reach = coverage.duration(Timer::PassOn);
        let since = before.map_or(near.time.saturating_sub(reach), |before| before.time);
        let until = visit.after.map_or(since.saturating_add(reach), |after| after.time.max(since));
        let answer_time = coverage.duration(Timer::LocationAnswer);
        result.answer = self.unasked_answer(visit, (since, until.saturating_add(answer_time)));
        let loss = links.iter().find_map(|link| match visit.is_optional {
            true => coverage.loss_of_optional(*link, (since, until)),
            false => coverage.loss_on(*link, (since, until)),
        });
        let was_sent = result.answer.is_some() || visit.is_answered == Some(true);
        let covered = links.iter().copied().find(|link| coverage.covers(*link) && !was_sent);
        Some(match (loss, covered, visit.head.skip_rule.zip(visit.after)) {
            (Some(_), ..) if inherited == Unreadable => Unreadable,
            (Some(loss), ..) => self.unreadable(step, near, &loss),
            (None, None, _) => NotCaptured,
            _ if visit.is_optional => return None,
            // Before the call's first message, the capture may not have been running.
            (None, Some(link), Some((rule, next))) if !next.is(&self.call.scene.all_events[0]) => {
                // What made the step needless may be lost, as a report that names the serving node.
                let start = self.call.scene.all_events[0].time;
                if let Some(loss) = coverage.loss_on(link_of(next), (start, next.time)) {
                    return Some(self.unreadable(step, next, &loss));
                }
                let skipped = breach([next], format!("{} first", step.title()), "none");
                self.findings.add_absence(rule, step, skipped);
                self.missing(step, near, link)
            }
            _ if visit.after.is_some() => NotCaptured,
            _ => inherited,
        })
    }

    /// An answer without a request, where the visit's absent message would have been answered.
    fn unasked_answer(
        &self,
        visit: &Visit<'a>,
        (since, until): (Timestamp, Timestamp),
    ) -> Option<&'a Event> {
        let passages = visit.passages.as_ref().filter(|_| visit.is_answered == Some(false))?;
        let answers = |answer: &Event, &(interface, passage): &(Interface, Passage)| {
            let ends = (answer.to(), answer.from());
            answer.interface == interface
                && answer.sip().is_none_or(|sip| visit.head.methods.contains(&sip.method))
                && match passage {
                    Passage::From(sender) => ends.0 == sender,
                    Passage::To(receiver) => ends.1 == receiver,
                    Passage::Between(one, other) => ends == (one, other) || ends == (other, one),
                }
        };
        let mut in_span = self.call.unasked_answers.during(since, until).map(|(answer, ())| answer);
        in_span.find(|answer| passages.iter().any(|passage| answers(answer, passage)))
    }

    fn unreadable(&mut self, step: Step, near: &'a Event, loss: &Loss) -> StepStatus {
        gaps::note_unreadable(step, near, loss, self.findings);
        Unreadable
    }

    fn missing(&mut self, step: Step, after: &'a Event, link: Link) -> StepStatus {
        let link = self.coverage.own_link(link).unwrap_or(link);
        self.record.absences.push(Absence { step, after, link });
        Missing
    }
}

/// The node that should have sent the message that `trigger` calls for.
fn culprit<'a>(visit: &Visit<'a>, trigger: &'a Event, link: Link) -> Option<Culprit<'a>> {
    // On these links a node only carries the UE's LPP, and the UE is no node of the capture.
    let is_lpp = matches!(trigger.fact, Fact::Lpp(_)) && visit.debtor.is_none();
    if is_lpp
        && matches!(link.interface, Interface::Sls | Interface::S1 | Interface::N2 | Interface::Nl1)
    {
        return None;
    }
    let sender = next_sender(trigger, link);
    let ends = [trigger.destination(), trigger.source()];
    let known = visit.debtor.or(ends.into_iter().find(|end| end.address() == sender));
    Some(known.map_or(Culprit::Address(sender), Culprit::Endpoint))
}

fn expectation(step: Step, visit: &Visit<'_>, trigger: &Event, deadline: Timestamp) -> String {
    let name = visit.head.name.unwrap_or(step.title());
    if deadline == Timestamp::MAX {
        return format!("{name}, which has no time limit here");
    }
    // An inner step's time begins a moment later, which is not worth showing on a long timer.
    let allowed = match deadline.saturating_sub(trigger.time) {
        long if long > Duration::from_secs(20) => {
            Duration::from_secs(long.as_secs_f64().round() as u64)
        }
        short => short,
    };
    format!("{name} within {}", Seconds(allowed))
}
