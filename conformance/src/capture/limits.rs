//! The limits and time spans of the reader. `docs/limits.md` and `docs/captures.md` state them.

use std::time::Duration;

/// The octets of one frame.
pub(super) const FRAME_SIZE: usize = 4 << 20;
/// The octets of one message, after decompression.
pub(super) const MESSAGE_SIZE: usize = 1 << 20;
/// The interfaces of one pcapng section, and the HEP agents of a trace.
pub(super) const INTERFACES: usize = 4096;
/// Tunnels inside one another.
pub(super) const TUNNEL_DEPTH: u8 = 8;
/// The octets that wait in all reassembly buffers together.
pub(super) const BUFFERED: usize = 16 << 20;
/// The fragments of one IP packet, SCTP message or SCCP message.
pub(super) const FRAGMENTS: usize = 1024;
/// The open gaps in one direction of a connection.
pub(super) const GAPS: usize = 64;
/// The entries of each table of connections, associations or unfinished messages.
pub(super) const FLOWS: usize = 50_000;
/// The unanswered requests of one HTTP connection.
pub(super) const PIPELINED: usize = 256;
/// The open streams of one HTTP/2 connection.
pub(super) const STREAMS: usize = 4096;
/// The octets that are kept of one direction's HPACK table: 32 for each entry, and its value.
pub(super) const HEADER_TABLE: usize = 16 << 10;
/// The octets of a path, or of another HTTP/2 header that is read.
pub(super) const HEADER_VALUE: usize = 4096;
/// The octets of a key log, or of a SIP log that has to be converted as a whole.
pub(super) const TEXT_FILE: u64 = 256 << 20;
/// The secrets of one key log, or of all the pcapng files of a trace.
pub(super) const SECRETS: usize = 1_000_000;
/// The octets of a ClientHello or a ServerHello.
pub(super) const TLS_HELLO: usize = 64 << 10;
/// The records that may be missing in a row, if the next is to be decrypted.
pub(super) const TLS_RECORDS_MISSED: u64 = 256;
/// The records in a row that are tried in vain, before a direction is left ciphered.
pub(super) const TLS_FAILURES: u32 = 32;
/// The TLS sessions that a warning names.
pub(super) const NAMED_SESSIONS: usize = 10;
/// The octets of HEP messages that wait to be put in order.
pub(super) const MIRRORED: usize = 4 << 20;
/// The captures in one directory or zip archive.
pub(super) const CAPTURES: usize = 100_000;
/// The octets of a text file that are searched for a first SIP message.
pub(super) const LOG_PREAMBLE: usize = 64 << 20;
/// The links of a SIP log on which a message without addresses is taken to be lost.
pub(super) const LOG_LINKS: usize = 64;
/// The memory that an xz file may ask for. `xz -9` needs 65 MiB.
pub(super) const XZ_MEMORY: u32 = 100 << 20;

/// How long a HEP message is held, since an earlier one may still be on its way to the collector.
pub(super) const MIRROR_LAG: Duration = Duration::from_secs(1);
/// How long a missing segment, chunk or fragment is awaited.
pub(super) const GAP_WAIT: Duration = Duration::from_secs(3);
/// SCTP acknowledges data within half of this.
pub(super) const SACK_DELAY: Duration = Duration::from_secs(1);
/// How long the rest of a message is awaited on a TCP connection that shows no gap.
pub(super) const STALL_WAIT: Duration = Duration::from_secs(8);
/// Copies are this close, or twice that with the same IP identification. SIP repeats after 500 ms.
pub(super) const COPY_WINDOW: Duration = Duration::from_millis(200);
/// Copies from different taps are this close, since their clocks may differ.
pub(super) const TAP_WINDOW: Duration = crate::tap::SKEW;
/// An old sequence number after so long a silence is a new start, and no retransmission.
pub(super) const RETRANSMISSION_WINDOW: Duration = Duration::from_secs(60);
/// How long one loss stands for all the unreadable frames of its flow.
pub(super) const LOSS_SPAN: Duration = Duration::from_secs(1);

/// How long a silent connection or association that carries signalling is remembered.
pub(super) const SIGNALLING_IDLE: Duration = Duration::from_secs(3600);
/// Likewise, an HTTP connection that carries locations or awaits a response, and any other TLS.
pub(super) const HTTP_IDLE: Duration = Duration::from_secs(300);
/// Likewise, any other flow.
pub(super) const OTHER_IDLE: Duration = Duration::from_secs(30);
/// Likewise, a connection that was closed, so that late copies are still known as such.
pub(super) const CLOSED_IDLE: Duration = Duration::from_secs(10);
