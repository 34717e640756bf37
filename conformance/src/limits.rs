//! How much the checker keeps, and for how long. `docs/limits.md` states the same figures.

use std::time::Duration;

/// Calls in progress. One more closes the one that is nearest to its end.
pub const OPEN_CALLS: usize = 50_000;
/// Messages of one call. Later ones are counted and not judged.
pub const MESSAGES_PER_CALL: usize = 500_000;
/// Messages of all calls in progress. One more closes the call that is nearest to its end.
pub const MESSAGES_HELD: usize = 2_000_000;
/// INVITEs outside a dialog in one call, counted on every hop.
pub const INVITES_PER_CALL: usize = 256;
/// Setups and IAMs in one call.
pub const CIRCUITS_PER_CALL: usize = 64;
/// The messages that all searches in a call may look at: so many for each of its messages, and so
/// many more. Searches are bounded by time, so only a flood gets here.
pub const SEARCH_EFFORT: (usize, usize) = (256, 1 << 16);
/// Cut messages of one call that are held against a step one by one. Later ones merge into one loss.
pub const CUTS_KEPT_APART: usize = 1024;
/// Sorts of defect in one call that each get a finding. Further ones are folded by rule.
pub const CAUSES_KEPT_APART: usize = 16;
/// Of a message that concerns more calls or operations than this, the others keep no bytes.
pub const COPIES_PER_MESSAGE: usize = 64;
/// Subscribers with recent traffic and no emergency call. One more forgets the stalest.
pub const BYSTANDERS: usize = 4096;
/// The latest messages that are kept of each.
pub const MESSAGES_PER_BYSTANDER: usize = 32;

/// Finished calls that are held back in case of a callback, and their messages together. One more
/// lets the oldest go.
pub const AWAITING_CALLBACK: (usize, usize) = (256, 1 << 16);

/// Taps whose clocks are told apart, and taps that are known before they show signalling.
pub const TAPS: usize = 256;
pub const TAPS_ANNOUNCED: usize = 8192;
/// How long the messages of several taps wait for the offsets to show, and how many octets of them
/// and losses may. One more lets the earliest go.
pub const HELD_FOR_CLOCKS: Duration = Duration::from_secs(15);
pub const OCTETS_HELD_FOR_CLOCKS: usize = 32 << 20;
pub const LOSSES_HELD: usize = 4096;
/// The offsets at which one call is judged.
pub const READINGS: usize = 64;

/// How long after a call the PSAP's callback belongs to it (RFC 6881, section 10).
pub const CALLBACK: Duration = Duration::from_secs(30 * 60);
/// How long a call stays known after its release, or after a later message.
pub const AFTER_RELEASE: Duration = Duration::from_secs(60);
/// How long a call that is known to be up may be silent.
pub const SILENT_CALL: Duration = Duration::from_secs(4 * 3600);
/// How long any other call may be.
pub const SILENT_SESSION: Duration = Duration::from_secs(600);
/// How long before a call its messages may come.
pub const PRELUDE: Duration = Duration::from_secs(60);
/// The same for an ordinary INVITE, which an emergency one follows at once if at all.
pub const ORDINARY_PRELUDE: Duration = Duration::from_secs(10);
/// How long a silent connection or address stays tied to its subscriber.
pub const CONTEXT: Duration = Duration::from_secs(600);
/// How much older than the clock a message may be for having waited for reassembly.
pub const REASSEMBLY_LAG: Duration = Duration::from_secs(10);

/// Push-to-talk sessions in progress. One more closes the oldest.
pub const OPEN_TALK_SESSIONS: usize = 10_000;
/// For how long, and among how many of a session's RTP packets, the origin of a relayed one is sought.
pub const RELAYED_VOICE: (Duration, usize) = (Duration::from_secs(10), 1024);
/// How far apart the RTP packets of a talker are that are kept.
pub const VOICE_SAMPLE: Duration = Duration::from_millis(250);
/// Members that hold the floor together and that an Idle or a silence can take it from.
pub const TALKERS_AT_ONCE: usize = 64;
