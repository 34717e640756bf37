//! What happens to the floor: requests, turns, releases, and voice without it.

use std::time::Duration;

use crate::event::{Event, Token};
use crate::message::{Endpoint, Timestamp};

/// T1 is the operator's, so this long without the holder's RTP may have freed the floor. Messages
/// that are as close together may have crossed.
pub(super) const SILENCE: Duration = Duration::from_secs(1);

/// A request for the floor, with its repeats.
pub struct FloorRequest<'a> {
    pub member: Token,
    pub request: &'a Event,
    /// The first Granted, Deny or queue position.
    pub answer: Option<&'a Event>,
    pub grant: Option<&'a Event>,
    /// The member's Release or BYE.
    pub withdrawal: Option<&'a Event>,
    /// Whether it comes so soon after a Deny that it may repeat the request which that answers.
    pub crosses_deny: bool,
    /// Where an INVITE implies it: the response that takes it on, and the floor server.
    pub implied: Option<(&'a Event, &'a Endpoint)>,
}

/// One member's time with the floor.
pub struct Turn<'a> {
    pub member: Token,
    pub grant: &'a Event,
    /// The grant of a member who still held the floor, and that member's last RTP.
    pub overlaps: Option<(&'a Event, Option<&'a Event>)>,
    pub taken: Vec<&'a Event>,
    /// The URIs of the members who were not told of it.
    pub untold: Vec<&'a str>,
    pub first_voice: Option<&'a Event>,
    pub revoke: Option<&'a Event>,
    /// The first packet that is relayed when a Revoke is overdue, and the granted time.
    pub overtime: Option<(&'a Event, Duration)>,
    pub is_ciphered: bool,
    pub is_mcptt: bool,
    pub(super) duration: Option<Duration>,
    /// The last Granted that it asked for, which may have renewed the time.
    pub(super) renewal: &'a Event,
    pub(super) asks_again: bool,
    /// Whether its grant came unasked after an earlier turn, as a late repeat would.
    pub(super) may_be_repeat: bool,
    pub(super) last_voice: Option<&'a Event>,
    /// When it stopped holding the floor, and until when its voice may still come.
    pub(super) end: Option<(Timestamp, Timestamp)>,
}

impl Turn<'_> {
    pub(super) fn is_silent_at(&self, time: Timestamp) -> bool {
        time.saturating_sub(self.last_voice.unwrap_or(self.grant).time) >= SILENCE
    }

    pub(super) fn holds_at(&self, time: Timestamp) -> bool {
        self.grant.time <= time && self.end.is_none_or(|(end, _)| time < end)
    }

    pub(super) fn close(&mut self, time: Timestamp, grace: Duration) {
        let until = time.saturating_add(grace).saturating_add(SILENCE);
        self.end = Some(self.end.map_or((time, until), |(end, own)| (end, own.min(until))));
    }
}

/// The holder's Release.
pub struct FloorRelease<'a> {
    pub release: &'a Event,
    /// The next Idle, or word of a new grant.
    pub sequel: Option<&'a Event>,
    /// The BYE that leaves nobody else to tell.
    pub end: Option<&'a Event>,
}

/// A relayed packet that a member without the floor sent while another held it.
pub struct Intrusion<'a> {
    pub relayed: &'a Event,
    /// The URI of the member who sent it.
    pub talker: &'a str,
    pub holders_grant: &'a Event,
    pub is_ciphered: bool,
}
