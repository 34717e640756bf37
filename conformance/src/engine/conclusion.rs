//! Turns a judgement into a verdict and a report.

use foldhash::{HashMap, HashSet};

use super::findings::{Culprit, Draft};
use super::progress::{Absence, next_sender};
use super::roster::Roster;
use super::{Judgement, gaps};
use crate::event::Event;
use crate::message::{Address, Frame};
use crate::settings::Settings;
use crate::vocabulary::report::*;
use crate::vocabulary::step::CS_13;
use crate::vocabulary::{Procedure, Severity, Step};

/// What a report needs besides the call's events.
pub struct Circumstances {
    pub strict: bool,
    /// The limit that cut the call short.
    pub limit: Option<String>,
}

impl Judgement<'_> {
    /// The report's number is left for the caller to give.
    pub fn conclude(mut self, circumstances: &Circumstances) -> CallReport {
        let (call, settings) = (self.call, self.call.scene.settings);
        if let Some(limit) = &circumstances.limit {
            gaps::note_limit(limit, &self.members, &mut self.findings);
        }
        let mut roster = Roster::new(settings, self.members.iter());
        for (endpoint, role) in self.roles.iter().chain(&call.roles()) {
            roster.add_role(endpoint, *role);
        }
        let messages = self.messages(&mut roster);
        let faults = self.findings.folded();
        let findings: Vec<Finding> =
            faults.iter().filter_map(|fault| finding(fault, settings, &mut roster)).collect();
        let failing = if circumstances.strict { Severity::Warning } else { Severity::Error };
        let verdict = match findings.iter().any(|finding| finding.severity >= failing) {
            true => Verdict::Fail,
            false if self.findings.is_inconclusive => Verdict::Inconclusive,
            false => Verdict::Pass,
        };
        let (caller, first, last) = (call.scene.caller, self.members.first(), self.members.last());
        let join = |event: &Event| Join { frame: event.frame, reason: event.joined };
        let answer = self.steps.statuses.get(&CS_13);
        let is_overdue = answer.is_some_and(|(status, _)| *status == StepStatus::Missing);
        CallReport {
            number: 0,
            summary: call.summary(first, is_overdue, &mut |node| roster.index_of(node)),
            verdict,
            identities: Identities {
                imsi: caller.imsi.map(|imsi| imsi.to_string()),
                msisdn: caller.msisdn.map(|msisdn| msisdn.to_string()),
                imei: caller.imei.map(|imei| imei.to_string()),
            },
            procedures: self.procedures.into_iter().map(Procedure::name).collect(),
            start: first.time,
            end: last.time,
            first_frame: first.frame,
            last_frame: last.frame,
            findings,
            steps: self.steps.statuses.into_iter().map(step_report).collect(),
            nodes: roster.nodes,
            fixes: call.fixes(),
            early_locations: call.early_locations(),
            locations: call.location_updates(),
            joins: self.members.iter().map(join).collect(),
            handovers: if messages.is_empty() { Vec::new() } else { call.handover_records() },
            messages,
        }
    }

    /// The gravest finding against each message, by its sequence number.
    fn offences(&self) -> HashMap<u64, Severity> {
        let mut offences = HashMap::default();
        for draft in self.findings.drafts.iter().filter(|draft| !draft.is_absence) {
            if let Some(severity) = self.call.scene.settings.severity(draft.rule) {
                let gravest = offences.entry(draft.breach.cited[0].sequence).or_insert(severity);
                *gravest = severity.max(*gravest);
            }
        }
        offences
    }

    /// Empty unless the events hold their bytes.
    fn messages(&self, roster: &mut Roster<'_>) -> Vec<MessageRecord> {
        let original = |event: &Event| event.extras.as_ref()?.original.clone();
        if original(self.members.first()).is_none() {
            return Vec::new();
        }
        let offences = self.offences();
        let mut absences: Vec<&Absence<'_>> = self.steps.absences.iter().collect();
        absences.sort_by_key(|absence| (absence.after.sequence, absence.step));
        let mut absences = absences.into_iter().peekable();
        let mut messages = Vec::new();
        for event in self.members.iter() {
            messages.push(MessageRecord {
                time: event.time,
                name: event.title().into(),
                step: self.steps.step_of(event).map(Step::name),
                from: roster.index_of(event.source()),
                to: Some(roster.index_of(event.destination())),
                severity: offences.get(&event.sequence).copied(),
                joined: Some(event.joined),
                captured: original(event).map(|original| Captured {
                    frame: event.frame,
                    earlier_frames: original.earlier_frames,
                    protocol: original.protocol,
                    bytes: original.bytes,
                }),
            });
            while let Some(absence) = absences.next_if(|absence| !event.precedes(absence.after)) {
                messages.push(missing(absence, roster));
            }
        }
        messages
    }
}

/// None for a rule that the profile switches off.
fn finding(
    occurrences: &[&Draft<'_>],
    settings: &Settings,
    roster: &mut Roster<'_>,
) -> Option<Finding> {
    let Draft { rule, step, breach, .. } = occurrences[0];
    let mut listed = HashSet::default();
    let cited = occurrences.iter().flat_map(|draft| &draft.breach.cited);
    let cite = |event: &&Event| Citation {
        frame: event.frame,
        time: event.time,
        name: event.title().into(),
        from: roster.index_of(event.source()),
        to: roster.index_of(event.destination()),
    };
    let evidence = breach.cited.iter().map(cite).collect();
    let severity = settings.severity(rule)?;
    let blamed = breach
        .culprit
        .filter(|own| severity > Severity::Note && own.address() != Address::Unknown)
        .map(|own| match own {
            Culprit::Endpoint(endpoint) => roster.index_of(endpoint),
            Culprit::Address(address) => roster.index_of_address(address),
        });
    Some(Finding {
        rule,
        severity,
        blamed,
        source: breach.clause.unwrap_or(rule.source),
        step: step.map(Step::name),
        frames: cited.map(|event| event.frame).filter(|frame| listed.insert(*frame)).collect(),
        evidence,
        expected: breach.expected.clone(),
        found: breach.found.clone(),
        occurrences: occurrences.len() as u64,
    })
}

fn missing(Absence { step, after, link }: &Absence<'_>, roster: &mut Roster<'_>) -> MessageRecord {
    let sender = next_sender(after, *link);
    let receiver = if sender == link.near { link.far } else { Some(link.near) };
    MessageRecord {
        time: after.time,
        name: step.title().into(),
        step: Some(step.name()),
        from: roster.index_of_address(sender),
        to: receiver.map(|node| roster.index_of_address(node)),
        severity: None,
        joined: None,
        captured: None,
    }
}

fn step_report((step, (status, mut events)): (Step, (StepStatus, Vec<&Event>))) -> StepReport {
    events.sort_by_key(|event| event.sequence);
    let mut frames: Vec<Frame> = events.iter().map(|event| event.frame).collect();
    frames.dedup();
    StepReport { step: step.name(), title: step.title(), status, frames }
}
