use std::io;

/// Why a trace cannot be read at all.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CaptureError {
    /// An input cannot be opened or read.
    #[error("cannot read {name}: {cause}")]
    #[non_exhaustive]
    Unreadable {
        /// The input's name.
        name: String,
        /// What the system or the decompressor says.
        cause: io::Error,
    },
    /// An input is neither pcap nor pcapng.
    #[error("{name} is not a pcap or pcapng capture: {seems}")]
    #[non_exhaustive]
    NotACapture {
        /// The input's name.
        name: String,
        /// What it seems to be, and what to do about that.
        seems: String,
    },
    /// The output cannot be written.
    #[error("cannot write the capture: {0}")]
    Unwritable(io::Error),
}
