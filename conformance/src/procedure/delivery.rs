//! The GMLC's reports to the PSAP: CS-15 and ALR-5.

use super::active::{ActiveReport, Reports};
use super::judge::Judge;
use super::locate::Locating;
use super::release::Release;
use super::rule::{rules, source};
use super::setup::{INVITE_TO_OTHER_PSAP, Setup};
use super::step::*;
use super::timeline::Timeline;
use super::wait::Wait;
use crate::event::{Event, Fact, Method, Point, Push, PushKind};
use crate::message::Address;
use crate::network::{Interface, Link, Role};
use crate::report::StepStatus;

rules! {
    /// Once the call is up, the GMLC pushes the location that it found during setup. Set
    /// `push-first = false` in the profile for networks where the PSAP always asks.
    FIRST_LOCATION_MISSING = "first-location-missing", Error, Context, "CS-15",
        "the PSAP is not sent the first location", source::SETUP;
    /// Before the ACK the PSAP has no call to put the location to.
    FIRST_LOCATION_TOO_EARLY = "first-location-too-early", Error, Context, "CS-15",
        "the first location is sent before the call is up", source::SETUP;
    /// Each active report that the GMLC accepts goes on to the PSAP as slrep, tlrep or emerep.
    REPORT_NOT_DELIVERED = "report-not-delivered", Error, Context, "ALR-5",
        "an active report does not reach the PSAP", source::ACTIVE;
    /// A PSAP's SIP and MLP addresses may differ. So a receiver counts as another PSAP only if SIP
    /// or the profile shows it to be one, or if the right PSAP itself speaks MLP in the capture.
    REPORT_TO_OTHER_PSAP = "report-to-other-psap", Error, Cited, "CS-15, ALR-5",
        "the location goes to another PSAP than the call", source::ACTIVE;
    /// The PSAP gets the position that the serving node gave.
    REPORT_OTHER_POSITION = "report-other-position", Error, Context, "CS-15, ALR-5",
        "the PSAP is sent another position than the network found", source::ACTIVE;
}

struct Delivery<'a, 'b> {
    setup: &'b Setup<'a>,
    release: &'b Release<'a>,
    pushes: Timeline<'a, Push>,
    /// Every position that the GMLC has been given.
    positions: Timeline<'a, Point>,
    /// The 200 OK and the ACK nearest to the PSAP.
    answered: Option<&'a Event>,
    acknowledged: Option<&'a Event>,
    /// A message between the GMLC and the PSAP.
    on_le: Option<&'a Event>,
}

pub fn judge<'a>(
    judge: &mut Judge<'a>,
    setup: &Setup<'a>,
    locating: &Locating<'a>,
    reports: &Reports<'a>,
    release: &Release<'a>,
) {
    let answered = setup.last_hop.and_then(|hop| hop.transaction.success());
    let acknowledges = |event: &&Event| {
        let (Some(sip), Some(hop)) = (event.sip(), setup.last_hop) else { return false };
        sip.is_request(Method::Ack)
            && (sip.call_id, sip.cseq) == (hop.leg(), hop.transaction.sip.cseq)
            && event.to() == hop.request().to()
            && answered.is_some_and(|answer| answer.precedes(event))
    };
    let delivery = Delivery {
        setup,
        release,
        pushes: judge.select(|_, fact| match fact {
            Fact::Push(push) => Some(**push),
            _ => None,
        }),
        positions: judge.select(|event, fact| match fact {
            Fact::Answer(answer) if event.interface != Interface::Le => answer.position,
            Fact::Report(report) => report.position,
            _ => None,
        }),
        answered,
        acknowledged: judge.events().find(acknowledges),
        on_le: judge.events().find(|event| event.interface == Interface::Le),
    };
    // Reports that are matched by their position first, so that no other step takes them.
    let matched: Vec<_> = reports
        .active
        .iter()
        .map(|report| delivery.claim_by_position(judge, report, locating))
        .collect();
    delivery.judge_first(judge, locating, reports);
    for (place, (report, push)) in reports.active.iter().zip(matched).enumerate() {
        let next = reports.active.get(place + 1).map(|next| next.event);
        delivery.judge_active(judge, report, push, next);
    }
    for (event, _) in delivery.pushes.iter() {
        if reports.in_use
            && !judge.is_taken(event)
            && reports.active.is_empty()
            && judge.has_seen(CS_15)
        {
            delivery.deliver(judge, ALR_5, event);
        }
        judge.take(event);
        judge.cast_both(event, Role::Gmlc, Role::Psap);
    }
}

impl<'a> Delivery<'a, '_> {
    fn claim_by_position(
        &self,
        judge: &mut Judge<'a>,
        active: &ActiveReport<'a>,
        locating: &Locating<'a>,
    ) -> Option<&'a Event> {
        let expected = active.report.position?;
        let first_answer = locating
            .attempts
            .iter()
            .find(|attempt| attempt.is_setup)
            .and_then(|attempt| attempt.exchange.position());
        let deadline = self.start_of_wait(active.event).time.saturating_add(judge.timers.pass_on);
        let (event, _) = self.pushes.until(active.event, deadline).find(|(event, push)| {
            let is_same =
                |other: Point| push.position.is_some_and(|own| judge.same_position(own, other));
            let is_first = push.kind == PushKind::Origination
                && first_answer.is_some_and(is_same)
                && self.pushes.before(event).next().is_none();
            !judge.is_taken(event) && !is_first && is_same(expected)
        })?;
        judge.take(event);
        Some(event)
    }

    /// Nothing is due before the call is up.
    fn start_of_wait(&self, event: &'a Event) -> &'a Event {
        self.acknowledged.or(self.answered).filter(|up| event.precedes(up)).unwrap_or(event)
    }

    fn link(&self, judge: &Judge<'a>, gmlc: Address) -> Option<Link> {
        let own = self.on_le.map(|event| Link::between(Interface::Le, event.from(), event.to()));
        let by_sip = || Some(Link::between(Interface::Le, gmlc, self.setup.psap_invite?.to()));
        let tapped =
            judge.profile.tapped.contains(&Interface::Le).then(|| Link::at(Interface::Le, gmlc));
        own.or_else(by_sip).or(tapped)
    }

    /// Requires a report that has not come, unless the call never got that far or ends at once.
    fn require(&self, judge: &mut Judge<'a>, wait: impl Fn(Link) -> Wait<'a>, gmlc: Address) {
        let unknown = Link::between(Interface::Le, gmlc, Address::Unknown);
        let wait = wait(self.link(judge, gmlc).unwrap_or(unknown));
        let at_once = wait.after.time.saturating_add(judge.timers.transport_margin);
        let is_over = self.release.first_sign.is_some_and(|sign| sign.time <= at_once);
        let never_up = self.setup.last_hop.is_some() && self.answered.is_none();
        if !is_over && !never_up {
            judge.expect(wait, None);
        }
    }

    fn judge_first(&self, judge: &mut Judge<'a>, locating: &Locating<'a>, reports: &Reports<'a>) {
        let mut at_setup = locating.attempts.iter().filter(|attempt| attempt.is_setup);
        let located = at_setup.clone().rfind(|attempt| attempt.exchange.position().is_some());
        let first_report = reports.active.first().map(|report| report.event);
        let is_first = |(event, push): &(&Event, Push)| {
            let after_report = first_report.is_some_and(|report| report.precedes(event));
            push.kind == PushKind::Origination
                && !judge.is_taken(event)
                && !self.passes_on_standard_report(judge, event, push)
                && (!after_report
                    || self.start_of_wait(first_report.unwrap_or(event)).sip().is_some())
        };
        let push = self.pushes.iter().find(is_first);
        if let Some((event, _)) = push {
            judge.uses("CS");
            self.deliver(judge, CS_15, event);
        }
        // The rest applies once the GMLC has started to locate the caller at setup.
        let Some(attempt) = located.or(at_setup.next()) else { return };
        if let Some((event, _)) = push {
            self.judge_timing(judge, event);
        }
        let (Some(origin), Some(expected)) = (attempt.exchange.reply, attempt.exchange.position())
        else {
            return;
        };
        match push {
            Some((event, push)) => {
                self.judge_position(judge, CS_15, (event, push), (origin, expected));
                if self.acknowledged.is_some() {
                    let link = Link::at(Interface::Le, event.from());
                    judge.expect(
                        Wait::next(
                            CS_15,
                            &FIRST_LOCATION_MISSING,
                            self.start_of_wait(origin),
                            judge.timers.pass_on,
                            link,
                        ),
                        Some(event),
                    );
                }
            }
            None if !judge.profile.location.push_first
                || self.pushes.iter().any(|(event, push)| {
                    push.kind == PushKind::Origination
                        && self.passes_on_standard_report(judge, event, &push)
                }) => {}
            None => {
                // Without SIP, the PSAP's first query or the first report to it shows that the call is up.
                let up = self.acknowledged.or(self.on_le.filter(|_| self.setup.last_hop.is_none()));
                let Some(up) = up.map(|up| if up.precedes(origin) { origin } else { up }) else {
                    judge.mark(CS_15, StepStatus::NotCaptured);
                    return;
                };
                let timer = judge.timers.pass_on;
                self.require(
                    judge,
                    |link| Wait::next(CS_15, &FIRST_LOCATION_MISSING, up, timer, link),
                    origin.to(),
                );
            }
        }
    }

    /// The serving node's own report of the origination is legal at any time, and so is its echo.
    fn passes_on_standard_report(&self, judge: &Judge<'a>, event: &Event, push: &Push) -> bool {
        self.positions.before(event).next().is_some_and(|(source, position)| {
            matches!(&source.fact, Fact::Report(report) if report.event == crate::event::ReportEvent::Origination)
                && push.position.is_some_and(|own| judge.same_position(own, position))
                && event.time.saturating_sub(source.time) <= judge.timers.transport_margin
        })
    }

    fn judge_timing(&self, judge: &mut Judge<'a>, event: &'a Event) {
        // Behind a back-to-back agent the PSAP has its ACK before the caller sends one.
        let is_direct = self.setup.psap_invite.is_some();
        let up = self.acknowledged.filter(|_| is_direct).or(self.answered.filter(|_| is_direct));
        let up = up.or(self.setup.redirect);
        if let Some(up) = up.filter(|up| event.precedes(up)) {
            let found = format_args!("emerep before the {}", up.title());
            judge.fault(
                &FIRST_LOCATION_TOO_EARLY,
                CS_15,
                &[event, up],
                "emerep after the ACK",
                found,
            );
        }
    }

    fn judge_active(
        &self,
        judge: &mut Judge<'a>,
        active: &ActiveReport<'a>,
        matched: Option<&'a Event>,
        next: Option<&'a Event>,
    ) {
        let is_free = |(event, push): &(&Event, Push)| {
            !judge.is_taken(event) && matches!(push.kind, PushKind::Update | PushKind::Origination)
        };
        let other = matched
            .is_none()
            .then(|| self.pushes.between(active.event, next).find(is_free))
            .flatten();
        let (after, timer) = (self.start_of_wait(active.event), judge.timers.pass_on);
        let wait = |link| Wait::next(ALR_5, &REPORT_NOT_DELIVERED, after, timer, link);
        let Some(event) = matched.or(other.map(|(event, _)| event)) else {
            // While the PSAP is still ringing, only the latest report has to wait for it.
            let is_outdated = next.is_some_and(|next| next.precedes(after));
            if active.is_due && !is_outdated {
                self.require(judge, wait, active.event.to());
            }
            return;
        };
        self.deliver(judge, ALR_5, event);
        judge.record.locations[active.update].messages += 1;
        if let (Some(push), true) = (other, active.is_due) {
            let wait = wait(Link::at(Interface::Le, event.from()));
            if event.time > wait.deadline {
                judge.expect(wait, Some(event));
            }
            if let Some(expected) = active.report.position {
                self.judge_position(judge, ALR_5, push, (active.event, expected));
            }
        }
    }

    fn judge_position(
        &self,
        judge: &mut Judge<'a>,
        step: Step,
        (event, push): (&'a Event, Push),
        (origin, expected): (&'a Event, Point),
    ) {
        // A newer position is as good.
        let mut known =
            self.positions.between(origin, Some(event)).map(|(_, newer)| newer).chain([expected]);
        let is_known =
            push.position.is_some_and(|own| known.any(|known| judge.same_position(own, known)));
        if !is_known && origin.precedes(event) && event.defects().is_empty() {
            judge.position_fault(
                &REPORT_OTHER_POSITION,
                step,
                (event, push.position),
                (origin, expected),
            );
        }
    }

    /// Records a report as a step, and checks its receiver.
    fn deliver(&self, judge: &mut Judge<'a>, step: Step, event: &'a Event) {
        judge.saw(step, event);
        let Some(invite) = self.setup.psap_invite else { return };
        if judge.profile.same_node(event.destination(), invite.destination())
            || judge.has_found(&INVITE_TO_OTHER_PSAP)
        {
            return;
        }
        let is_psap = |node: &Event| judge.profile.casts(node.destination(), Role::Psap);
        let is_other_psap = is_psap(event)
            && (is_psap(invite) || judge.network.knows_as(event.to(), Role::Psap))
            || judge.network.knows_as(event.to(), Role::Psap) && !self.setup.leaves_sip
            || is_psap(event)
                && judge.profile.node(invite.destination()).is_none()
                && !self.setup.leaves_sip;
        let right_one = Link::at(Interface::Le, invite.to());
        let speaks_mlp = judge.network.covers(right_one) || judge.own_link(right_one).is_some();
        if is_other_psap || speaks_mlp && invite.to() != event.from() {
            let named = self.setup.redirect.unwrap_or(invite);
            let expected = format_args!("the PSAP that took the call, {}", invite.to());
            judge.fault(&REPORT_TO_OTHER_PSAP, step, &[event, named], expected, event.to());
        }
    }
}
