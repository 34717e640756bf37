//! What the readers of pcap and pcapng share.

use std::ops::Range;

use crate::Timestamp;
use crate::capture::limits;

/// A frame that lies at the start of the buffer.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub time: Timestamp,
    /// Its interface in a pcapng file, and else 0.
    pub interface: u32,
    pub link_type: u16,
    /// Its length on the wire.
    pub length: usize,
    /// Where its octets lie. If the file ends early, so may they.
    pub data: Range<usize>,
    /// The octets that it takes in the file.
    pub size: usize,
    pub in_excerpt: bool,
}

/// Why a file cannot be read further.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Fault {
    #[error("the file ends in the middle of a {0}")]
    Ends(&'static str),
    #[error("a frame claims {0} octets, and the limit is {limit}", limit = limits::FRAME_SIZE)]
    FrameSize(usize),
    #[error("a section has more than the limit of {} interfaces", limits::INTERFACES)]
    Interfaces,
    #[error("the file is damaged: {0}")]
    Damaged(&'static str),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum ByteOrder {
    Big,
    Little,
}

impl ByteOrder {
    /// The order in which `bytes` start with one of `magics`, and which one that is.
    pub fn of(bytes: &[u8], magics: &[u32]) -> Option<(Self, u32)> {
        let read = |order: Self| Some((order, order.u32(bytes, 0)?));
        [Self::Little, Self::Big].into_iter().filter_map(read).find(|it| magics.contains(&it.1))
    }

    /// The `N` octets at `at`, most significant first.
    #[inline]
    fn octets<const N: usize>(self, bytes: &[u8], at: usize) -> Option<[u8; N]> {
        let mut octets = *bytes.get(at..)?.first_chunk()?;
        if let Self::Little = self {
            octets.reverse();
        }
        Some(octets)
    }

    pub fn u16(self, bytes: &[u8], at: usize) -> Option<u16> {
        self.octets(bytes, at).map(u16::from_be_bytes)
    }

    #[inline]
    pub fn u32(self, bytes: &[u8], at: usize) -> Option<u32> {
        self.octets(bytes, at).map(u32::from_be_bytes)
    }

    pub fn i64(self, bytes: &[u8], at: usize) -> Option<i64> {
        self.octets(bytes, at).map(i64::from_be_bytes)
    }

    /// The first `N` 32-bit words.
    #[inline]
    pub fn words<const N: usize>(self, bytes: &[u8]) -> Option<[u32; N]> {
        let bytes = bytes.get(..N * 4)?;
        Some(std::array::from_fn(|index| self.u32(bytes, index * 4).unwrap_or_default()))
    }
}
