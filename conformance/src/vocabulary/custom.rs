//! Findings under a rule of the user's own.

use super::report::{CallReport, Citation, Finding, MessageRecord, Verdict};
use super::{Rule, Severity};

impl Finding {
    /// A finding against the first of the `cited` [`messages`](CallReport::messages), at its step
    /// and with the rule's severity. It blames that message's sender. A missing message is not cited.
    pub fn new<'m>(
        rule: &'static Rule,
        cited: impl IntoIterator<Item = &'m MessageRecord>,
        expected: impl Into<String>,
        found: impl Into<String>,
    ) -> Self {
        let mut cited = cited.into_iter().peekable();
        let step = cited.peek().and_then(|offender| offender.step);
        let cite = |message: &MessageRecord| {
            let (frame, to) = (message.captured.as_ref()?.frame, message.to?);
            Some(Citation {
                frame,
                time: message.time,
                name: message.name.clone(),
                from: message.from,
                to,
            })
        };
        let evidence: Vec<_> = cited.filter_map(cite).collect();
        Self {
            rule,
            severity: rule.severity(),
            blamed: evidence
                .first()
                .map(|own| own.from)
                .filter(|_| rule.severity() > Severity::Note),
            source: rule.source(),
            step,
            frames: evidence.iter().map(|own| own.frame).collect(),
            evidence,
            expected: expected.into(),
            found: found.into(),
            occurrences: 1,
        }
    }
}

impl CallReport {
    /// Adds a finding of your own, which every renderer then shows. An error fails the call. One
    /// that cites no message gets the call's first frame.
    ///
    /// ```no_run
    /// use sostrace::capture::{Input, Trace};
    /// use sostrace::codec::sip::{Message, Name};
    /// use sostrace::{Checker, Finding, Profile, Rule, Severity};
    ///
    /// static PRIORITY: Rule =
    ///     Rule::custom("acme-priority", Severity::Error, "an INVITE has no Priority", "ACME 4.2");
    ///
    /// let mut checker = Checker::new(Profile::default()).keep_messages(true);
    /// Trace::open(vec![Input::file("lab.pcap")])?.read(&mut checker)?;
    /// for mut call in checker.finish() {
    ///     let offender = call.messages.iter().find(|message| {
    ///         let sip = message.captured.as_ref().and_then(|own| Message::parse(&own.bytes).ok());
    ///         message.step == Some("CS-2") && sip.is_some_and(|sip| sip.header(Name::Priority).is_none())
    ///     });
    ///     if let Some(invite) = offender {
    ///         call.add(Finding::new(&PRIORITY, [invite], "Priority: emergency", "no Priority"));
    ///     }
    /// }
    /// # Ok::<(), sostrace::capture::CaptureError>(())
    /// ```
    pub fn add(&mut self, mut finding: Finding) {
        if finding.frames.is_empty() {
            finding.frames.push(self.first_frame);
        }
        if finding.severity == Severity::Error {
            self.verdict = Verdict::Fail;
        }
        let offender = finding.evidence.first();
        let is_offender = |message: &&mut MessageRecord| {
            let frame = message.captured.as_ref().map(|own| own.frame);
            offender.is_some_and(|own| Some(own.frame) == frame && own.name == message.name)
        };
        if let Some(message) = self.messages.iter_mut().find(is_offender) {
            message.severity = message.severity.max(Some(finding.severity));
        }
        let time = |finding: &Finding| finding.evidence.first().map(|own| own.time);
        let later = self.findings.iter().position(|own| time(own) > time(&finding));
        self.findings.insert(later.unwrap_or(self.findings.len()), finding);
    }
}
