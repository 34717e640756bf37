//! Tells whose voice the server relays, and thins RTP out to what the rules need.

use std::collections::VecDeque;
use std::time::Duration;

use foldhash::HashMap;

use crate::event::{Event, Token, Voice};
use crate::limits;
use crate::message::Timestamp;

#[derive(Clone, Copy)]
struct Sent {
    talker: Token,
    voice: Voice,
    time: Timestamp,
}

/// A talker's own packets, or the relayed ones.
type Stream = (Token, bool);

#[derive(Default)]
pub struct Voices {
    recent: VecDeque<Sent>,
    /// For each talker, the last payload that was relayed with another header.
    last_alike: HashMap<Token, Token>,
    /// For each stream, when a packet was last kept, and the latest one since.
    streams: HashMap<Stream, (Timestamp, Option<Event>)>,
}

impl Voices {
    pub fn hear(&mut self, talker: Token, voice: Voice, time: Timestamp) {
        let (span, most) = limits::RELAYED_VOICE;
        let is_stale = |own: &Sent| time.saturating_sub(own.time) > span;
        while self.recent.len() >= most || self.recent.front().is_some_and(is_stale) {
            self.recent.pop_front();
        }
        self.recent.push_back(Sent { talker, voice, time });
    }

    /// The talker of a relayed packet, and how long ago it was sent.
    pub fn origin_of(&mut self, relayed: Voice, time: Timestamp) -> Option<(Token, Duration)> {
        let age = |own: &Sent| time.saturating_sub(own.time);
        let recent = self.recent.iter().rev().take_while(|own| age(own) <= limits::RELAYED_VOICE.0);
        let has_ssrc = |own: &&Sent| own.voice.ssrc == relayed.ssrc;
        let has_payload = |own: &&Sent| own.voice.payload == relayed.payload;
        let mut with_ssrc = recent.clone().filter(has_ssrc);
        let same = with_ssrc.find(|own| has_payload(own) && own.voice.sequence == relayed.sequence);
        // Silence sounds alike from everyone, so it takes two different payloads in a row.
        let by_payload = || {
            let sent = of_one_talker(recent.clone().filter(has_payload))?;
            (self.last_alike.insert(sent.talker, relayed.payload)? != relayed.payload)
                .then_some(sent)
        };
        // A server may keep one talker's SSRC for those who follow.
        let by_ssrc = || {
            let sent = of_one_talker(recent.clone().filter(has_ssrc))?;
            recent.clone().filter(has_payload).all(|own| own.talker == sent.talker).then_some(sent)
        };
        let sent = same.or_else(by_payload).or_else(by_ssrc)?;
        Some((sent.talker, age(sent)))
    }

    /// Keeps a packet now and then, and the ones on both sides of a pause.
    pub fn sample(&mut self, stream: Stream, packet: Event) -> impl Iterator<Item = Event> + use<> {
        let is_due = |since: Timestamp| packet.time.abs_diff(since) >= limits::VOICE_SAMPLE;
        let kept = match self.streams.get_mut(&stream) {
            Some((kept_at, latest)) if !is_due(*kept_at) => {
                *latest = Some(packet);
                [None, None]
            }
            _ => {
                let before = self.streams.insert(stream, (packet.time, None));
                [before.and_then(|own| own.1).filter(|own| is_due(own.time)), Some(packet)]
            }
        };
        kept.into_iter().flatten()
    }

    /// The last packet of each stream, so that it is known who talked up to this moment.
    pub fn flush(&mut self) -> Vec<Event> {
        self.last_alike.clear();
        self.streams.drain().filter_map(|(_, (_, latest))| latest).collect()
    }
}

fn of_one_talker<'a>(mut packets: impl Iterator<Item = &'a Sent>) -> Option<&'a Sent> {
    packets.next().filter(|latest| packets.all(|own| own.talker == latest.talker))
}
