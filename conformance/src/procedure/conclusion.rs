//! Turns the record of a call into its verdict and its report.

use foldhash::{HashMap, HashSet};

use super::judge::{Absence, Draft, Judge};
use super::roster::Roster;
use super::rule::{Severity, rules, source};
use super::step::*;
use crate::event::{Event, Fact, Method, ReportEvent};
use crate::message::{Frame, Timestamp};
use crate::report::*;

rules! {
    /// No step of the call's setup is in the capture, so the call is inconclusive. A capture that
    /// holds only positioning (LPP, LCS-AP, SLg) is judged from the request on.
    SETUP_NOT_CAPTURED = "setup-not-captured", Note, Cited, "CS",
        "the capture starts after the call's setup", source::OWN;
    /// The checker holds only so many calls and messages; the manual's page on limits has the
    /// figures. The call is judged as far as it was kept, and is inconclusive.
    LIMIT_REACHED = "limit-reached", Note, Cited, "any",
        "a limit keeps the call from being judged whole", source::OWN;
}

const PROCEDURES: [&str; 14] = [
    "CID",
    "VCC-IMS",
    "VCC-CS",
    "CS",
    "LP",
    "ALR",
    "NI-LR",
    "EF",
    "EF-PERIODIC",
    "EF-CP",
    "VCC-A",
    "VCC-B",
    "VCC-C",
    "VCC-D",
];

/// What a report needs besides the call's events.
pub struct Circumstances {
    pub strict: bool,
    /// The limit that cut the call short.
    pub limit: Option<String>,
}

impl<'a> Judge<'a> {
    /// When the last timer that is still running runs out.
    pub fn awaited_until(&self) -> Option<Timestamp> {
        self.record.awaited_until
    }

    fn own_events(&self) -> impl DoubleEndedIterator<Item = &'a Event> + Clone + use<'a, '_> {
        let is_any_taken = self.record.taken.contains(&true);
        self.all_events
            .iter()
            .zip(&self.record.taken)
            .filter(move |(_, taken)| **taken || !is_any_taken)
            .map(|(event, _)| event)
    }

    fn has_setup(&self) -> bool {
        let any_seen = |steps: &[Step]| steps.iter().any(|step| self.has_seen(*step));
        if self.record.steps.keys().any(|step| step.is_setup() && self.has_seen(*step)) {
            return true;
        }
        // What follows may also come in the middle of a call, as a dialog without its INVITE shows.
        let in_dialog = |event: &Event| {
            event.sip().is_some_and(|sip| matches!(sip.method, Method::Invite | Method::Bye))
        };
        if self.own_events().any(in_dialog) || any_seen(&[VCC_B_1, VCC_D_1]) {
            return false;
        }
        let begins = |event: &Event| match &event.fact {
            Fact::Sip(sip) => sip.is_request(Method::Register),
            Fact::Report(report) => report.event == ReportEvent::Origination,
            _ => false,
        };
        self.events().any(begins)
            || any_seen(&[VCC_CS_2])
            || any_seen(&[EF_1, EF_PERIODIC_1, EF_CP_2A, EF_CP_3A]) && !any_seen(&[LP_4, ALR_4])
    }

    /// The report's number is left for the caller to give.
    pub fn conclude(mut self, circumstances: &Circumstances) -> CallReport {
        let events: Vec<&'a Event> = self.own_events().collect();
        let (first, last) = (events[0], events[events.len() - 1]);
        if !self.has_setup() && first.cut.is_none() {
            self.record.is_inconclusive = true;
            self.report(
                &SETUP_NOT_CAPTURED,
                None,
                &[first],
                "a step of the setup",
                "the call in progress",
            );
        }
        if let Some(limit) = &circumstances.limit {
            self.record.is_inconclusive = true;
            self.report(&LIMIT_REACHED, None, &[last], "the whole call", limit);
        }
        let mut roster = Roster::new(self.profile, events.iter().copied());
        for (endpoint, role) in &self.record.roles {
            roster.cast(endpoint, *role);
        }
        let messages = self.messages(&events, &mut roster);
        let mut drafts = std::mem::take(&mut self.record.findings);
        drafts.sort_by_key(|draft| draft.evidence[0].sequence);
        let findings: Vec<Finding> =
            drafts.into_iter().filter_map(|draft| self.finding(draft, &mut roster)).collect();
        let failing = if circumstances.strict { Severity::Warning } else { Severity::Error };
        let verdict = match findings.iter().any(|finding| finding.severity >= failing) {
            true => Verdict::Fail,
            false if self.record.is_inconclusive => Verdict::Inconclusive,
            false => Verdict::Pass,
        };
        let (record, caller) = (self.record, self.caller);
        let mut locations = record.locations;
        locations.sort_by_key(|update| update.time);
        CallReport {
            number: 0,
            verdict,
            identities: Identities {
                imsi: caller.imsi.map(|imsi| imsi.to_string()),
                msisdn: caller.msisdn.map(|msisdn| msisdn.to_string()),
                imei: caller.imei.map(|imei| imei.to_string()),
            },
            procedures: PROCEDURES
                .into_iter()
                .filter(|name| record.procedures.contains(name))
                .collect(),
            start: first.time,
            end: last.time,
            first_frame: first.frame,
            last_frame: last.frame,
            findings,
            steps: record.steps.into_iter().map(step_report).collect(),
            nodes: roster.nodes,
            fixes: record.fixes,
            early_locations: record.early_locations,
            locations,
            messages,
        }
    }

    fn finding(&self, draft: Draft<'a>, roster: &mut Roster<'_>) -> Option<Finding> {
        let Draft { rule, step, evidence, repeats, expected, found } = draft;
        let occurrences = 1 + repeats.len() as u64;
        let mut listed = HashSet::default();
        let frames = evidence
            .iter()
            .chain(repeats.iter().flatten())
            .map(|event| event.frame)
            .filter(|frame| listed.insert(*frame))
            .collect();
        let cite = |event: &Event| Citation {
            frame: event.frame,
            time: event.time,
            name: event.title().into(),
            from: roster.place(event.source()),
            to: roster.place(event.destination()),
        };
        let evidence = evidence.into_iter().map(cite).collect();
        let (severity, step) = (self.profile.severity(rule)?, step.map(Step::name));
        Some(Finding { rule, severity, step, frames, evidence, expected, found, occurrences })
    }

    /// The gravest finding against each message. One before a missing message is not at fault.
    fn offences(&self) -> HashMap<u64, Severity> {
        let awaiting: HashSet<_> = self
            .record
            .absences
            .iter()
            .map(|absence| (Some(absence.step), absence.after.sequence))
            .collect();
        let mut offences = HashMap::default();
        for draft in &self.record.findings {
            let Some(severity) = self.profile.severity(draft.rule) else { continue };
            let offenders =
                [&draft.evidence].into_iter().chain(&draft.repeats).map(|cited| cited[0].sequence);
            for offender in
                offenders.filter(|offender| !awaiting.contains(&(draft.step, *offender)))
            {
                let gravest = offences.entry(offender).or_insert(severity);
                *gravest = severity.max(*gravest);
            }
        }
        offences
    }

    /// Empty unless the events hold their bytes.
    fn messages(&self, events: &[&'a Event], roster: &mut Roster<'_>) -> Vec<MessageRecord> {
        if events[0].extras.as_ref().is_none_or(|extras| extras.original.is_none()) {
            return Vec::new();
        }
        let offences = self.offences();
        let mut absences: Vec<&Absence<'a>> = self.record.absences.iter().collect();
        absences.sort_by_key(|absence| absence.after.sequence);
        let mut absences = absences.into_iter().peekable();
        let mut messages = Vec::new();
        for event in events {
            let Some(original) = event.extras.as_ref().and_then(|extras| extras.original.clone())
            else {
                continue;
            };
            let (frame, earlier_frames, protocol, bytes) =
                (event.frame, original.earlier_frames, original.protocol, original.bytes);
            messages.push(MessageRecord {
                time: event.time,
                name: event.title().into(),
                step: self.step_of(event).map(Step::name),
                from: roster.place(event.source()),
                to: Some(roster.place(event.destination())),
                severity: offences.get(&event.sequence).copied(),
                captured: Some(Captured { frame, earlier_frames, protocol, bytes }),
            });
            while let Some(absence) = absences.next_if(|absence| !event.precedes(absence.after)) {
                messages.push(missing(absence, roster));
            }
        }
        messages
    }
}

fn missing(Absence { step, after, link }: &Absence<'_>, roster: &mut Roster<'_>) -> MessageRecord {
    // Whoever got the last message was to send the next, if that node is on the link at all.
    let ends = [Some(link.near), link.far];
    let sender = [after.to(), after.from()]
        .into_iter()
        .find(|node| ends.contains(&Some(*node)))
        .unwrap_or(link.near);
    let receiver = if sender == link.near { link.far } else { Some(link.near) };
    MessageRecord {
        time: after.time,
        name: step.title().into(),
        step: Some(step.name()),
        from: roster.place_of(sender),
        to: receiver.map(|node| roster.place_of(node)),
        severity: None,
        captured: None,
    }
}

fn step_report((step, (status, mut events)): (Step, (StepStatus, Vec<&Event>))) -> StepReport {
    events.sort_by_key(|event| event.sequence);
    let mut frames: Vec<Frame> = events.iter().map(|event| event.frame).collect();
    frames.dedup();
    StepReport { step: step.name(), title: step.title(), status, frames }
}
