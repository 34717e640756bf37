//! Takes timestamped messages, and gives finished calls.

mod learning;
mod talk;
mod taps;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::time::Duration;

use crate::call::{Aftermath, Correlator, Group, Handsets, TalkSessions};
use crate::capture::Sink;
use crate::clocks::{Clocks, Stamping};
use crate::engine::{self, Circumstances, Judgement};
use crate::event::read::{self, Interest};
use crate::event::{Clues, Event, Invite, Order, Sip, Token};
use crate::limits;
use crate::lookahead::{Lookahead, Readings};
use crate::message::{Loss, Message, Protocol, Timestamp};
use crate::model::{CallModel, Scene};
use crate::network::Network;
use crate::procedure;
use crate::profile::Profile;
use crate::settings::Settings;
use crate::tap::Tap;
use crate::vocabulary::report::CallReport;
use crate::vocabulary::{Interface, Suite};

/// Sorts messages into emergency calls and judges each. It does no I/O and has no clock.
///
/// Its memory follows the calls in progress, as long as [`finished`](Self::finished) is drained.
/// Messages that several clocks have stamped need their [`tap`](Message::tap), and
/// [`add_tap`](Self::add_tap).
///
/// ```
/// use std::net::SocketAddr;
/// use std::time::Duration;
/// use sostrace::{Checker, Frame, Message, Profile, Protocol, Verdict};
///
/// let invite = b"INVITE urn:service:sos SIP/2.0\r\n\
///     Via: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK1\r\nMax-Forwards: 70\r\n\
///     From: <tel:+999200000001>;tag=1\r\nTo: <urn:service:sos>\r\n\
///     Call-ID: 1@192.0.2.1\r\nCSeq: 1 INVITE\r\nContact: <sip:192.0.2.1>\r\n\r\n";
/// let ue: SocketAddr = "192.0.2.1:5060".parse()?;
/// let proxy: SocketAddr = "192.0.2.2:5060".parse()?;
///
/// let mut checker = Checker::new(Profile::default());
/// checker.feed(&Message::new(Frame::new(0, 1), Duration::ZERO, ue, proxy, Protocol::Sip, invite));
/// checker.advance(Duration::from_secs(40));
///
/// let call = checker.finish().next().expect("one call");
/// assert_eq!(call.verdict, Verdict::Fail);
/// assert_eq!(call.findings[0].rule.name(), "invite-unanswered");
/// # Ok::<(), std::net::AddrParseError>(())
/// ```
pub struct Checker {
    profile: Settings,
    strict: bool,
    keeps_messages: bool,
    awaits_callbacks: bool,
    aftermath: Aftermath,
    network: Network,
    calls: Correlator,
    handsets: Handsets,
    clocks: Clocks,
    talk: TalkSessions,
    order: Order,
    now: Timestamp,
    /// When to look for expired calls again.
    next_sweep: Timestamp,
    finished: VecDeque<CallReport>,
    reported: u64,
    ciphered_nas: u64,
    /// Reused from message to message.
    events: Vec<(Event, Clues)>,
    cache: read::Cache,
}

impl Interest for Correlator {
    fn follows(&self, dialog: Token) -> bool {
        self.follows(dialog)
    }

    fn awaits(&self, exchange: Token) -> bool {
        self.awaits_answer(exchange)
    }
}

impl Checker {
    /// A checker that has seen nothing yet.
    pub fn new(profile: Profile) -> Self {
        let mut network = Network::default();
        profile.0.vcc.vdn.iter().for_each(|vdn| network.note_vdn(*vdn));
        Self {
            clocks: Clocks::new(&profile.0),
            profile: profile.0,
            strict: false,
            keeps_messages: false,
            awaits_callbacks: false,
            aftermath: Aftermath::default(),
            network,
            calls: Correlator::default(),
            handsets: Handsets::default(),
            talk: TalkSessions::default(),
            order: Order::default(),
            now: Timestamp::ZERO,
            next_sweep: Timestamp::ZERO,
            finished: VecDeque::new(),
            reported: 0,
            ciphered_nas: 0,
            events: Vec::new(),
            cache: read::Cache::default(),
        }
    }

    /// Makes warnings fail a call.
    #[must_use]
    pub fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// Judges every LPP session as a call, also one that nothing marks as an emergency. The
    /// profile's key `all-lpp` does the same.
    #[must_use]
    pub fn with_all_lpp(mut self) -> Self {
        self.profile.all_lpp = true;
        self
    }

    /// Adds the rules of a suite. The profile's key `suites` does the same.
    #[must_use]
    pub fn with_suite(mut self, suite: Suite) -> Self {
        self.profile.suites.push(suite);
        self
    }

    /// Keeps each call's messages for [`CallReport::messages`], at the cost of their size in memory.
    #[must_use]
    pub fn keep_messages(self, keeps_messages: bool) -> Self {
        Self { keeps_messages, ..self }
    }

    /// Holds each finished call back for 30 minutes of capture time, so that a callback in that time
    /// is judged with it. Otherwise a callback has to come within 60 s of the release.
    #[must_use]
    pub fn await_callbacks(self, awaits_callbacks: bool) -> Self {
        Self { awaits_callbacks, ..self }
    }

    #[doc(hidden)]
    pub fn profile(&self) -> Profile {
        Profile(self.profile.clone())
    }

    /// Takes the next message, and advances capture time to it.
    pub fn feed(&mut self, message: &Message<'_>) {
        self.feed_read(message, &mut Readings::default());
    }

    #[doc(hidden)]
    pub fn lookahead(&self) -> Lookahead {
        Lookahead::new(self.profile.clone())
    }

    /// Does what [`feed`](Self::feed) does, with the help of this checker's lookahead.
    #[doc(hidden)]
    pub fn feed_read(&mut self, message: &Message<'_>, readings: &mut Readings) {
        if self.clocks.must_hold(message) {
            let time = self.clocks.time_of(message);
            self.advance_clocks(time);
            self.clocks.hold(message, &self.profile, readings);
        } else {
            self.take(message, readings, None);
        }
    }

    /// `held` is there for a message that was held back.
    fn take(&mut self, message: &Message<'_>, readings: &mut Readings, held: Option<Stamping>) {
        if message.time > self.now || self.now - message.time > limits::REASSEMBLY_LAG {
            self.set_time(message.time);
        }
        if self.wants_rtp() {
            self.take_talk(message, held);
        }
        let (from, to) = (message.source.address(), message.destination.address());
        let interface = sole_interface(message.protocol);
        interface.into_iter().for_each(|interface| self.network.observe(interface, from, to));

        let mut events = std::mem::take(&mut self.events);
        if !readings.take(&self.calls, &mut events) {
            read::read(message, &self.profile, &self.calls, &mut self.cache, &mut events);
        }
        // One that names its caller or its dialog is lost to that call alone.
        if let Some(reason) = message.cut.filter(|_| !read::tells_its_call(message, &events)) {
            let Message { frame, time, source, destination, .. } = *message;
            self.network.note_loss(&Loss::new(frame, time, source, destination, reason));
        }
        let is_compared = !events.is_empty() && message.protocol != Protocol::Sip;
        let content = if is_compared { Token::of(message.bytes) } else { Token::default() };
        for (share, (mut event, mut clues)) in events.drain(..).enumerate() {
            if interface.is_none() && event.answer().is_none() {
                self.network.observe(event.interface, from, to);
            }
            self.place(&mut event, held);
            self.learn(&event);
            self.handsets.follow(&mut event);
            clues.aliases.retain(|number| !self.network.is_vdn(*number));
            if event.answer().is_none_or(|answer| answer.routing_keys.is_empty()) {
                clues.routing_numbers.retain(|number| !self.network.is_vdn(*number));
            }
            self.keep_bytes(&mut event, message, share);
            event.digest = Token::of((content, share));
            self.revive_callee(&event, &clues);
            self.calls.admit(event, clues);
        }
        self.events = events;
        self.calls.store.forget_surplus_bystanders(self.now);
        while let Some(id) = self.calls.store.surplus_call() {
            let call = self.calls.store.remove(id);
            self.close_early(*call, limits::OPEN_CALLS, "calls");
        }
    }

    /// Gives an event its place in the order of the capture.
    fn place(&mut self, event: &mut Event, held: Option<Stamping>) {
        event.sequence = match held {
            Some(_) => self.order.next_in_turn(),
            None => self.order.next(event.frame, event.time),
        };
        Stamping { clock: event.clock, correction: event.correction } = held.unwrap_or_default();
    }

    /// `share` counts the events of the message.
    fn keep_bytes(&self, event: &mut Event, message: &Message<'_>, share: usize) {
        if self.keeps_messages {
            let emptied = Message { bytes: &[], earlier_frames: &[], http: None, ..*message };
            let kept = if share < limits::COPIES_PER_MESSAGE { message } else { &emptied };
            event.extras.get_or_insert_default().original = Some(Box::new(kept.into()));
        }
    }

    /// Judges a group before its end, since there are `most` of its `kind` or too many messages.
    fn close_early(&mut self, group: Group, most: usize, kind: &str) {
        let messages = limits::MESSAGES_HELD;
        let limit = format!("it closed early, at {most} {kind} or {messages} messages in progress");
        let report = self.report(group, Some(limit));
        self.finished.push_back(report);
    }

    /// Takes word of signalling that cannot be read, so that what it hides is not taken for a fault.
    pub fn lose(&mut self, loss: &Loss) {
        match self.clocks.are_several() {
            true => self.clocks.hold_loss(loss),
            false => self.network.note_loss(loss),
        }
    }

    /// Advances capture time, which is what runs timers out and finishes calls.
    #[inline]
    pub fn advance(&mut self, time: Timestamp) {
        match self.clocks.are_several() {
            true => self.advance_clocks(self.clocks.earliest_reading_of(time)),
            false => self.set_time(time),
        }
    }

    #[inline]
    fn set_time(&mut self, time: Timestamp) {
        let has_stepped_back = time < self.now;
        self.now = time;
        if time >= self.next_sweep || has_stepped_back {
            self.sweep();
        }
    }

    fn sweep(&mut self) {
        self.next_sweep = self.now.saturating_add(Duration::from_millis(10));
        self.calls.store.forget_bystanders(self.now);
        self.finish_expired_talk();
        while let Some(id) = self.calls.store.expired_call(self.now) {
            self.calls.store[id].settle();
            // A timer may be longer than the time that a released call is kept.
            let report = match self.settled_report(&self.calls.store[id]) {
                Ok(report) => report,
                Err(deadline) => {
                    self.calls.store.keep_until(id, deadline.max(self.now));
                    continue;
                }
            };
            self.aftermath.hold(self.calls.store.remove(id), report);
            self.finish_due(if self.awaits_callbacks { self.now } else { Timestamp::MAX });
        }
        self.finish_due(self.now);
    }

    fn finish_due(&mut self, now: Timestamp) {
        while let Some((call, report)) = self.aftermath.take_due(now) {
            let number = self.number(call.number);
            self.finished.push_back(CallReport { number, ..*report });
        }
    }

    /// Takes a finished call up again, if this event is its callback.
    fn revive_callee(&mut self, event: &Event, clues: &Clues) {
        if event.sip().and_then(Sip::invite).is_some_and(Invite::may_be_callback)
            && !self.calls.has_callee_of(event, clues)
            && let Some(call) = self.aftermath.take_callee(event, clues)
        {
            self.calls.store.restore(call, event.time);
        }
    }

    /// The calls that have been over for long enough that nothing more of them can come.
    pub fn finished(&mut self) -> impl Iterator<Item = CallReport> {
        std::iter::from_fn(|| self.finished.pop_front())
    }

    /// The calls that have been released and await nothing, but are not finished yet: an early
    /// look for live captures. Each comes again under its number when it has had further messages,
    /// and once more when it is finished.
    pub fn released(&mut self) -> Vec<CallReport> {
        let mut reports = Vec::new();
        for id in self.calls.store.calls() {
            let call = &mut self.calls.store[id];
            if !call.lifecycle.is_released() || call.shown_events == call.events.len() {
                continue;
            }
            call.settle();
            if let Ok(mut report) = self.settled_report(&self.calls.store[id]) {
                report.number = self.number(self.calls.store[id].number);
                let call = &mut self.calls.store[id];
                (call.number, call.shown_events) = (Some(report.number), call.events.len());
                reports.push(report);
            }
        }
        reports
    }

    /// How many NAS messages were ciphered, so that any LPP in them went unseen.
    pub fn ciphered_nas_messages(&self) -> u64 {
        self.ciphered_nas
    }

    /// Ends the capture, and judges every call that has not been taken out yet.
    pub fn finish(mut self) -> impl Iterator<Item = CallReport> {
        self.flush();
        self.sweep();
        self.finish_due(Timestamp::MAX);
        let mut open = self.calls.store.calls().into_iter();
        std::iter::from_fn(move || {
            self.finished.pop_front().or_else(|| {
                let call = open
                    .next()
                    .map(|id| *self.calls.store.remove(id))
                    .or_else(|| self.talk.oldest())?;
                Some(self.report(call, None))
            })
        })
    }

    fn report(&mut self, mut call: Group, limit: Option<String>) -> CallReport {
        call.settle();
        let circumstances = self.circumstances(&call, limit);
        let report = self.judge(&call, |judgement| judgement.conclude(&circumstances));
        CallReport { number: self.number(call.number), ..report }
    }

    /// The report, or the time until which a step is still awaited.
    fn settled_report(&self, call: &Group) -> Result<CallReport, Timestamp> {
        self.judge(call, |judgement| match judgement.awaited_until() {
            Some(deadline) => Err(deadline),
            None => Ok(judgement.conclude(&self.circumstances(call, None))),
        })
    }

    fn judge<R>(&self, call: &Group, read: impl FnOnce(Judgement<'_>) -> R) -> R {
        let on_trial = |events: &[Event]| {
            self.judge_by(call, events, |judgement| {
                judgement.conclude(&self.circumstances(call, None))
            })
        };
        let reading = self.clocks.reading(&call.events, on_trial);
        self.judge_by(call, reading.as_deref().unwrap_or(&call.events), read)
    }

    fn judge_by<R>(
        &self,
        call: &Group,
        events: &[Event],
        read: impl FnOnce(Judgement<'_>) -> R,
    ) -> R {
        let caller = call.identity.caller(|number| self.network.is_vdn(number));
        let scene = Scene::new(events, caller, &self.profile, &self.network);
        let model = CallModel::of(&scene);
        let machines = procedure::machines_for(&model);
        #[cfg(test)]
        let machines = tests::in_test_order(machines);
        read(engine::judge(&model, &machines, self.now))
    }

    fn circumstances(&self, call: &Group, limit: Option<String>) -> Circumstances {
        let overflow =
            || format!("{} messages beyond the first {}", call.dropped, limits::MESSAGES_PER_CALL);
        Circumstances {
            strict: self.strict,
            limit: limit.or_else(|| (call.dropped > 0).then(overflow)),
        }
    }

    fn number(&mut self, given: Option<u64>) -> u64 {
        given.unwrap_or_else(|| {
            self.reported += 1;
            self.reported
        })
    }
}

impl Sink for Checker {
    fn message(&mut self, message: &Message<'_>) {
        self.feed(message);
    }

    fn loss(&mut self, loss: &Loss) {
        self.lose(loss);
    }

    fn tap(&mut self, tap: &Tap) {
        self.add_tap(tap);
    }

    fn seen_twice(&mut self, sightings: [(u32, Timestamp); 2]) {
        self.clocks.seen_twice(sightings);
    }

    fn wants_rtp(&self) -> bool {
        self.profile.runs(Suite::Ptt)
    }

    fn clock(&mut self, time: Timestamp) -> ControlFlow<()> {
        self.advance(time);
        ControlFlow::Continue(())
    }
}

impl std::fmt::Debug for Checker {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Checker").field("now", &self.now).finish_non_exhaustive()
    }
}

/// The interface of a protocol that has only one. Any message of it shows that link to be captured.
fn sole_interface(protocol: Protocol) -> Option<Interface> {
    match protocol {
        Protocol::Sip => Some(Interface::Sip),
        Protocol::Mlp | Protocol::Held => Some(Interface::Le),
        Protocol::Lost => Some(Interface::Lost),
        Protocol::Ranap => Some(Interface::Iu),
        Protocol::Isup => Some(Interface::Isup),
        Protocol::Lcsap => Some(Interface::Sls),
        _ => None,
    }
}
