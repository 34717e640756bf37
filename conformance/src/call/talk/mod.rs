//! Sorts push-to-talk messages into sessions. These are kept apart from the emergency calls: a
//! session has many subscribers, and none of them joins it to anything else.

mod dialogs;
mod voices;

use std::collections::BTreeMap;
use std::time::Duration;

use foldhash::HashMap;

use super::Group;
use crate::event::read::Interest;
use crate::event::{Event, Fact, FloorMessage, TalkSignal, TalkSip, Token, Voice};
use crate::limits;
use crate::message::Timestamp;
use crate::vocabulary::JoinReason;
use dialogs::{Carriage, Dialog, Dialogs};
use voices::Voices;

type SessionId = u64;

const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Session {
    events: Vec<Event>,
    dropped: usize,
    call_ids: Vec<Token>,
    /// What it is listed under in `by_name`.
    names: Vec<Token>,
    voices: Voices,
    last_heard: Timestamp,
}

#[derive(Default)]
pub struct TalkSessions {
    /// The oldest first.
    sessions: BTreeMap<SessionId, Session>,
    dialogs: Dialogs,
    /// By the server's Contact URI, and by its address for floor messages that have no dialog.
    by_name: HashMap<Token, SessionId>,
    next_id: SessionId,
    events_held: usize,
    swept: Timestamp,
}

impl Interest for TalkSessions {
    fn follows(&self, dialog: Token) -> bool {
        self.dialogs.by_call_id.contains_key(&dialog)
    }

    fn awaits(&self, _: Token) -> bool {
        false
    }
}

impl TalkSessions {
    pub fn admit(&mut self, mut event: Event) {
        let Some(signal) = event.talk().map(|talk| talk.signal.clone()) else { return };
        event.joined = JoinReason::MediaAddress;
        match signal {
            TalkSignal::Sip(sip) => self.admit_sip(event, &sip),
            TalkSignal::Floor(message) => self.admit_floor(event, &message),
            TalkSignal::Voice(voice) => self.admit_voice(event, voice),
        }
    }

    fn admit_sip(&mut self, mut event: Event, sip: &TalkSip) {
        event.joined = JoinReason::Dialogue;
        if sip.parties.is_some() && !self.follows(sip.call_id) {
            let id = self.create();
            self.session(id).call_ids.push(sip.call_id);
            self.dialogs.by_call_id.insert(sip.call_id, Dialog::new(id, sip));
            event.joined = JoinReason::First;
        }
        self.dialogs.follow(sip);
        let Some(id) = self.dialogs.by_call_id.get(&sip.call_id).map(|own| own.session) else {
            return;
        };
        self.push(id, event);
        let Some(focus) = sip.focus.as_deref().map(session_name) else { return };
        match self.by_name.get(&focus).copied() {
            Some(other) if other != id && !self.is_over(&self.sessions[&other]) => {
                self.merge(id.min(other), id.max(other));
            }
            _ => self.name(id, focus),
        }
    }

    fn admit_floor(&mut self, event: Event, message: &FloorMessage) {
        let server = if message.is_from_server() { event.from() } else { event.to() };
        let sender = [Token::of((server, message.ssrc)), Token::of(server)];
        let carriage = self.dialogs.carrying(&event);
        if let Some((id, member)) = carriage.and_then(|own| self.member(own)) {
            if message.is_from_server() {
                sender.into_iter().for_each(|name| self.name(id, name));
            }
            return self.push(id, of_member(event, member, carriage, None));
        }
        let is_multicast = event.destination().ip.is_some_and(|ip| ip.is_multicast());
        let of_sender = sender.iter().find_map(|name| self.by_name.get(name).copied());
        if let Some(id) = of_sender.filter(|_| is_multicast) {
            return self.push(id, event);
        }
        // Without a dialog, a ciphered packet may be anything, and an Ack may go either way.
        if message.is_ciphered || message.kind == sostrace_codec::floor::Kind::Ack {
            return;
        }
        let name = Token::of(("without a dialog", server));
        let id = self.by_name.get(&name).copied().unwrap_or_else(|| self.create());
        self.name(id, name);
        self.push(id, event);
    }

    fn admit_voice(&mut self, event: Event, voice: Voice) {
        let Some(carriage) = self.dialogs.carrying(&event) else { return };
        let Some((id, member)) = self.member(carriage) else { return };
        let session = self.session(id);
        session.last_heard = event.time;
        let (talker, relayed_after) = if carriage.is_from_server {
            let Some((talker, age)) = session.voices.origin_of(voice, event.time) else { return };
            (talker, Some(age))
        } else {
            session.voices.hear(member, voice, event.time);
            (member, None)
        };
        let packet = of_member(
            event,
            talker,
            Some(carriage).filter(|own| !own.is_from_server),
            relayed_after,
        );
        let kept = session.voices.sample((talker, carriage.is_from_server), packet);
        kept.for_each(|own| self.keep(id, own));
    }

    /// A user's second dialog is the same member's if it replaces the first, or continues it beyond
    /// a back-to-back agent. Otherwise it is another handset's.
    fn member(&mut self, Carriage { call_id, .. }: Carriage) -> Option<(SessionId, Token)> {
        let dialog = self.dialogs.by_call_id.get(&call_id)?;
        let (id, dialogs) = (dialog.session, &self.dialogs.by_call_id);
        let member = dialog.member.unwrap_or_else(|| {
            let others = self.sessions[&id].call_ids.iter().filter_map(|own| dialogs.get(own));
            let mut same = others.filter(|other| {
                let hosts = other.server_host().zip(dialog.server_host());
                (other.user.is_some() && other.user == dialog.user)
                    && (other.is_over || hosts.is_some_and(|(one, other)| one != other))
            });
            same.find_map(|other| other.member).unwrap_or(call_id)
        });
        self.dialogs.by_call_id.get_mut(&call_id)?.member = Some(member);
        Some((id, member))
    }

    fn create(&mut self) -> SessionId {
        self.next_id += 1;
        self.sessions.insert(self.next_id, Session::default());
        self.next_id
    }

    fn session(&mut self, id: SessionId) -> &mut Session {
        self.sessions.get_mut(&id).expect("dialogs and names are removed with their session")
    }

    fn name(&mut self, id: SessionId, name: Token) {
        let names = &mut self.session(id).names;
        if !names.contains(&name) {
            if names.len() >= super::MOST_REMEMBERED {
                return;
            }
            names.push(name);
        }
        self.by_name.insert(name, id);
    }

    fn push(&mut self, id: SessionId, event: Event) {
        let session = self.session(id);
        session.last_heard = event.time;
        let last_packets = session.voices.flush();
        last_packets.into_iter().chain([event]).for_each(|own| self.keep(id, own));
    }

    fn keep(&mut self, id: SessionId, event: Event) {
        let session = self.session(id);
        if session.events.len() >= limits::MESSAGES_PER_CALL {
            session.dropped += 1;
        } else {
            session.events.push(event);
            self.events_held += 1;
        }
    }

    fn merge(&mut self, kept: SessionId, gone: SessionId) {
        let Some(mut gone) = self.sessions.remove(&gone) else { return };
        self.events_held -= gone.events.len();
        for call_id in &gone.call_ids {
            self.dialogs.by_call_id.entry(*call_id).and_modify(|own| own.session = kept);
        }
        for name in gone.names {
            self.by_name.remove(&name);
            self.name(kept, name);
        }
        let session = self.session(kept);
        session.call_ids.extend(gone.call_ids);
        session.dropped += gone.dropped;
        session.last_heard = session.last_heard.max(gone.last_heard);
        for mut event in gone.events.into_iter().chain(gone.voices.flush()) {
            if event.joined == JoinReason::First {
                event.joined = JoinReason::Focus;
            }
            self.keep(kept, event);
        }
    }

    fn dialogs_of<'a>(&'a self, session: &'a Session) -> impl Iterator<Item = &'a Dialog> {
        session.call_ids.iter().filter_map(|own| self.dialogs.by_call_id.get(own))
    }

    fn is_over(&self, session: &Session) -> bool {
        !session.call_ids.is_empty() && self.dialogs_of(session).all(|own| own.is_over)
    }

    fn patience(&self, session: &Session) -> Duration {
        match self.dialogs_of(session).any(|own| own.is_answered && !own.is_over) {
            true => limits::SILENT_CALL,
            false if self.is_over(session) => limits::AFTER_RELEASE,
            false => limits::SILENT_SESSION,
        }
    }

    /// Takes out the sessions that have been over or silent for long enough.
    pub fn expired(&mut self, now: Timestamp) -> Vec<Group> {
        if self.sessions.is_empty() || now.abs_diff(self.swept) < SWEEP_INTERVAL {
            return Vec::new();
        }
        self.swept = now;
        let is_due = |own: &Session| {
            let silence = now.saturating_sub(own.last_heard);
            silence > limits::AFTER_RELEASE && silence > self.patience(own)
        };
        let due =
            Vec::from_iter(self.sessions.iter().filter(|own| is_due(own.1)).map(|own| *own.0));
        due.into_iter().filter_map(|id| self.remove(id)).collect()
    }

    /// The session that has to go for a limit to hold: the oldest.
    pub fn surplus(&mut self) -> Option<Group> {
        let is_crowded = self.sessions.len() > limits::OPEN_TALK_SESSIONS
            || self.events_held > limits::MESSAGES_HELD;
        is_crowded.then(|| self.oldest()).flatten()
    }

    pub fn oldest(&mut self) -> Option<Group> {
        self.remove(*self.sessions.first_key_value()?.0)
    }

    fn remove(&mut self, id: SessionId) -> Option<Group> {
        let Session { mut events, dropped, call_ids, names, mut voices, .. } =
            self.sessions.remove(&id)?;
        self.events_held -= events.len();
        call_ids.into_iter().for_each(|call_id| self.dialogs.remove(call_id));
        for name in names {
            if self.by_name.get(&name) == Some(&id) {
                self.by_name.remove(&name);
            }
        }
        events.extend(voices.flush());
        Some(Group { events, dropped, ..Group::default() })
    }
}

/// The server's Contact URI, without what only says how to reach it.
fn session_name(uri: &str) -> Token {
    let is_of_route = |part: &&str| {
        let name = part.split('=').next().unwrap_or_default();
        ["transport", "maddr", "lr", "ob"].iter().any(|own| own.eq_ignore_ascii_case(name))
    };
    Token::of(Vec::from_iter(uri.split(';').filter(|part| !is_of_route(part))))
}

fn of_member(
    mut event: Event,
    member: Token,
    carriage: Option<Carriage>,
    relayed_after: Option<Duration>,
) -> Event {
    if let Fact::Talk(talk) = &mut event.fact {
        (talk.member, talk.dialog) = (Some(member), carriage.map(|own| own.call_id));
        if let TalkSignal::Voice(voice) = &mut talk.signal {
            voice.relayed_after = relayed_after;
        }
    }
    event
}
