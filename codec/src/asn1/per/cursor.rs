//! A position in PER data that steps over the headers between fragments.
//!
//! An open type or a string of 16K octets or more has length determinants in the midst of its
//! contents, and such values nest. Stepping over the determinants lets them be read in place.

use super::FRAGMENT;

/// How many fragmented values may be open at once.
pub const LEVELS: usize = 3;
/// A gap lies at most 64K octets and a few determinants ahead, so three fit one `u64`.
const PACKED_WIDTH: usize = 21;
const NO_GAP: u32 = u32::MAX;

/// All positions are bits of the input.
#[derive(Clone, Copy)]
pub struct Cursor {
    pub position: u32,
    pub end: u32,
    /// For each open fragmented value, outermost first: where its next determinant stands, were no
    /// outer one to come between.
    pub gaps: [u32; LEVELS],
}

#[derive(Clone, Copy)]
pub enum Length {
    Last(u32),
    /// This many items, and then another determinant.
    Fragment(u32),
}

impl Length {
    /// Reads a length determinant octet by octet.
    #[inline]
    pub fn read(mut octet: impl FnMut() -> Option<u64>) -> Option<Self> {
        match octet()? as u32 {
            short @ 0..=0x7f => Some(Self::Last(short)),
            high @ 0x80..=0xbf => Some(Self::Last((high & 0x3f) << 8 | octet()? as u32)),
            blocks @ 0xc1..=0xc4 => Some(Self::Fragment((blocks & 7) * FRAGMENT)),
            _ => None,
        }
    }
}

/// The input from bit `position` on, in the top bits: at least 57 of them, zeros past the end.
#[inline]
pub fn window(bytes: &[u8], position: u32) -> u64 {
    let rest = bytes.get(position as usize / 8..).unwrap_or_default();
    let word = match (rest.first_chunk(), bytes.last_chunk()) {
        (Some(word), _) => u64::from_be_bytes(*word),
        (None, Some(last)) => u64::from_be_bytes(*last).unbounded_shl(64 - 8 * rest.len() as u32),
        (None, None) => {
            let word = rest.iter().fold(0, |word, &octet| word << 8 | u64::from(octet));
            word.unbounded_shl(64 - 8 * rest.len() as u32)
        }
    };
    word << (position % 8)
}

impl Cursor {
    #[inline]
    pub fn new(position: u32, end: u32, packed_gaps: u64) -> Self {
        let mut gaps = [NO_GAP; LEVELS];
        if packed_gaps != 0 {
            for (level, gap) in gaps.iter_mut().enumerate() {
                let packed = (packed_gaps >> (level * PACKED_WIDTH)) as u32 % (1 << PACKED_WIDTH);
                *gap = packed.checked_sub(1).map_or(NO_GAP, |ahead| position + ahead);
            }
        }
        Self { position, end, gaps }
    }

    /// The gaps, relative to `position`; 0 if there are none.
    #[inline]
    pub fn packed_gaps(&self, position: u32) -> u64 {
        let has_none: bool = self.gaps.iter().fold(NO_GAP, |all, gap| all & gap) == NO_GAP;
        if has_none { 0 } else { self.pack_gaps(position) }
    }

    #[cold]
    #[inline(never)]
    fn pack_gaps(&self, position: u32) -> u64 {
        self.gaps.iter().rev().fold(0, |packed, &gap| {
            let ahead = if gap == NO_GAP { 0 } else { gap.saturating_sub(position) + 1 };
            packed << PACKED_WIDTH | u64::from(ahead)
        })
    }

    /// How many bits follow without a gap.
    #[inline]
    pub fn contiguous(&self) -> u32 {
        self.gaps.iter().fold(self.end, |limit, &gap| limit.min(gap)).saturating_sub(self.position)
    }

    /// Notes a new innermost value whose next determinant follows `bits` bits.
    pub fn open_fragment(&mut self, bits: u32) -> Option<()> {
        let level = self.gaps.iter().rposition(|&gap| gap != NO_GAP).map_or(0, |last| last + 1);
        *self.gaps.get_mut(level)? = self.position + bits;
        Some(())
    }

    pub fn take(&mut self, bytes: &[u8], count: u32) -> Option<u64> {
        self.take_within(bytes, count, LEVELS)
    }

    pub fn skip(&mut self, bytes: &[u8], mut count: u32) -> Option<()> {
        while count > self.contiguous() {
            count -= self.contiguous();
            self.position += self.contiguous();
            self.step_over_gaps(bytes, LEVELS)?;
        }
        self.position += count;
        Some(())
    }

    /// Reads bits of the stream that the outermost `levels` values make.
    fn take_within(&mut self, bytes: &[u8], count: u32, levels: usize) -> Option<u64> {
        (0..count).try_fold(0, |value, _| {
            self.step_over_gaps(bytes, levels)?;
            self.position += 1;
            Some(value << 1 | window(bytes, self.position - 1) >> 63)
        })
    }

    /// Succeeds if there is then a bit to read.
    fn step_over_gaps(&mut self, bytes: &[u8], levels: usize) -> Option<()> {
        while self.position < self.end {
            let Some(level) = self.gaps[..levels].iter().position(|&gap| gap == self.position)
            else {
                return Some(());
            };
            self.gaps[level] = NO_GAP;
            let length = Length::read(|| {
                let octet = self.take_within(bytes, 8, level)?;
                self.gaps[level + 1..].iter_mut().for_each(|gap| *gap = gap.saturating_add(8));
                Some(octet)
            })?;
            if let Length::Fragment(octets) = length {
                self.gaps[level] = self.position + octets * 8;
            }
        }
        None
    }
}
